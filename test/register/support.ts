import { readFileSync, writeFileSync } from 'node:fs';
import { expect } from 'vitest';
import { start } from '../support/child.js';
import { tempDir } from '../support/files.js';

export const FLAG = ['--require', 'ringio/register'];

/** Runs a CommonJS program that has `fs`, `say(...)`, `at(name)` in a folder of its own, and `file`, which holds text. */
export async function runProgram(source: string, flags: string[], env = {}) {
  const dir = tempDir();
  writeFileSync(`${dir}/file`, 'abcdefghij');
  const prelude = `
    const fs = require('node:fs');
    const say = (...words) => fs.writeSync(1, words.join(' ') + '\\n');
    const at = (name) => process.argv[1] + '/' + name;
    const file = at('file');`;
  const { code, stdout, stderr } = await start([process.execPath, ...flags, '-e', prelude + source, dir], {
    env,
  }).ended;
  return { code, stdout: stdout.replaceAll(dir, ''), stderr, dir };
}

/** Runs `source` with the flag and without, expects the same output and exit code, and gives the run with the flag. */
export async function expectSame(source: string, { before = [], operations = 1 } = {}) {
  const COUNT_FILE = `${tempDir()}/count`;
  const [plain, flagged] = await Promise.all([
    runProgram(source, before),
    runProgram(source, [...before, ...FLAG, '--require', './test/register/count.cjs'], { COUNT_FILE }),
  ]);
  const outcome = ({ code, stdout, stderr }) => ({ code, stdout, complains: stderr !== '' });
  expect(outcome(flagged), flagged.stderr + plain.stderr).toEqual(outcome(plain));
  expect(Number(readFileSync(COUNT_FILE, 'utf8')), 'operations on the engine').toBeGreaterThanOrEqual(
    operations,
  );
  return { ...flagged, plainDir: plain.dir };
}

/** As `expectSame`, for a program that must succeed in silence but for these lines. */
export async function expectLines(source: string, lines: string[], options = {}) {
  const { code, stdout, stderr } = await expectSame(source, options);
  expect({ code, stderr, lines: stdout.split('\n').slice(0, -1) }).toEqual({ code: 0, stderr: '', lines });
}
