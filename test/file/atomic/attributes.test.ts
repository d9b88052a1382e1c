import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { dirname } from 'node:path';
import { openAtomic, writeFile } from 'ringio';
import { describe, expect, test } from 'vitest';
import { runNode, start } from '../../support/child.ts';
import { tempFile } from '../../support/files.ts';
import { needs } from '../../support/platform.ts';
import { needsTool, pythonCommand } from '../../support/tools.ts';

/** The kernel's form of: the owner and user 1234 read and write, and neither the group nor others do. */
const ACL = [
  '02000000',
  '01000600ffffffff',
  '02000600d2040000',
  '04000000ffffffff',
  '10000600ffffffff',
  '20000000ffffffff',
].join('');

function python(context, source, ...args) {
  const [command, ...flags] = pythonCommand(context);
  const program = `import json, os, sys; ${source}`;
  return execFileSync(command, [...flags, '-c', program, ...args], { encoding: 'utf8', stdio: 'pipe' });
}

function setAttribute(context, path, name, hex) {
  needs(context, 'addon');
  try {
    python(context, 'os.setxattr(sys.argv[1], sys.argv[2], bytes.fromhex(sys.argv[3]))', path, name, hex);
  } catch (error) {
    if (!/not supported/.test(error.stderr)) throw error;
    context.skip(`this file system has no ${name}`);
  }
}

function attributesOf(context, path) {
  return JSON.parse(
    python(
      context,
      'p = sys.argv[1]; print(json.dumps({n: os.getxattr(p, n).hex() for n in os.listxattr(p)}))',
      path,
    ),
  );
}

const WAYS = {
  'in one job': (path) => writeFile(path, 'new', { atomic: true }),
  async 'in steps'(path) {
    const file = await openAtomic(path);
    await file.write(Buffer.from('new'));
    await file.commit();
  },
};

describe.for(Object.keys(WAYS))('an atomic write %s', (way) => {
  test('keeps the ACL, without which the group would get the rights of its mask, and user attributes', async (context) => {
    const path = tempFile('old');
    setAttribute(context, path, 'system.posix_acl_access', ACL);
    setAttribute(context, path, 'user.origin', 'c0ffee');
    await WAYS[way](path);
    expect(fs.readFileSync(path, 'utf8')).toBe('new');
    expect(attributesOf(context, path)).toMatchObject({
      'system.posix_acl_access': ACL,
      'user.origin': 'c0ffee',
    });
    expect(fs.statSync(path).mode & 0o777).toBe(0o660);
  });

  test("does not take on the folder's default ACL if the old file had none", async (context) => {
    const path = tempFile('old');
    fs.chmodSync(path, 0o640);
    setAttribute(context, dirname(path), 'system.posix_acl_default', ACL);
    await WAYS[way](path);
    expect(attributesOf(context, path)['system.posix_acl_access']).toBeUndefined();
    expect(fs.statSync(path).mode & 0o777).toBe(0o640);
  });
});

test('a read-only file keeps its user attributes, also for a user who is not root', async (context) => {
  const path = tempFile('old');
  setAttribute(context, path, 'user.origin', 'c0ffee');
  fs.chmodSync(path, 0o444);
  if (process.getuid() === 0) for (const owned of [path, dirname(path)]) fs.chownSync(owned, 65534, 65534);
  const source = `
    import { engineInfo, writeFile } from 'ringio';
    engineInfo();
    if (process.getuid() === 0) {
      process.setgid(65534);
      process.setuid(65534);
    }
    await writeFile(process.argv[1], ['in ', 'steps'], { atomic: true });`;
  const { code, stderr } = await start([process.execPath, '--input-type=module', '-e', source, path]).ended;
  expect(code, stderr).toBe(0);
  expect(attributesOf(context, path)).toMatchObject({ 'user.origin': 'c0ffee' });
  expect(fs.statSync(path).mode & 0o777).toBe(0o444);
});

test('a commit needs no new descriptor, not even to keep the attributes', async (context) => {
  const path = tempFile('old');
  setAttribute(context, path, 'user.origin', 'c0ffee');
  needsTool(context, 'prlimit');
  // Every number below the limit is taken, and those that the commit frees are above it.
  const source = `
    import { execFileSync } from 'node:child_process';
    import fs from 'node:fs';
    import { openAtomic } from 'ringio';
    for (let n = 0; n < 50; n++) fs.openSync(process.execPath, 'r');
    const file = await openAtomic(process.argv[1]);
    await file.write(Buffer.from('new'));
    execFileSync('prlimit', ['--pid', process.pid, '--nofile=50']);
    await file.commit();`;
  expect(await runNode(source, { args: [path] })).toMatchObject({ code: 0, stderr: '' });
  expect(fs.readFileSync(path, 'utf8')).toBe('new');
  expect(attributesOf(context, path)).toMatchObject({ 'user.origin': 'c0ffee' });
});
