import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { root, start } from '../support/child.js';
import { needs } from '../support/platform.js';
import { command, failure, ringio } from './support.js';

const manifest = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));

test('--version gives the version of the package', async () => {
  expect(await ringio(['--version']).ended).toMatchObject({
    code: 0,
    stdout: `${manifest.version}\n`,
    stderr: '',
  });
});

test('the file that the package names runs by itself', async (context) => {
  needs(context, 'permissions');
  expect((await start([join(root, manifest.bin.ringio), '-v']).ended).stdout).toBe(`${manifest.version}\n`);
});

test.for([
  [['--help'], 'Usage: ringio <command>'],
  [['serve', '--wrong', '-h'], 'Usage: ringio serve'],
  [['help', 'copy'], 'Usage: ringio copy'],
])('%j prints help and succeeds', async ([args, text]) => {
  expect(await ringio(args).ended).toMatchObject({
    code: 0,
    stdout: expect.stringContaining(text),
    stderr: '',
  });
});

test.for([
  [[], 'a command is needed'],
  [['sevre'], "unknown command 'sevre'"],
  [['info', '--toString'], "unknown option '--toString'. Try 'ringio info --help'"],
  [['info', '--json=no'], '--json takes no value'],
  [['copy', 'a'], 'needs a source and a destination'],
  [['copy', 'a', 'b', 'c\nd'], "unexpected argument 'c%0Ad'"],
  [['serve', '--host', '--port=1'], '--host needs a value'],
  [['serve', '--port', '65536'], '--port must be a whole number from 0 to 65535'],
  [['serve', '--workers', '0'], '--workers must be a whole number from 1'],
])('%j is a usage error', async ([args, text]) => {
  expect(await ringio(args).ended).toMatchObject(failure(2, text));
});

test('output that cannot be written is a failure', async (context) => {
  needs(context, 'proc');
  const { ended } = start(['bash', '-c', '"$@" >/dev/full', 'bash', ...command, '--help']);
  expect(await ended).toMatchObject(failure(1, 'no space left'));
});
