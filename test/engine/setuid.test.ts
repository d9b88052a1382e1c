import { chmodSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { runNode } from '../support/child.js';
import { tempDir } from '../support/files.js';
import { needs } from '../support/platform.js';
import { needsRoot, STRANGER } from '../support/privileges.js';
import { lastSaid, program } from '../support/program.js';

/** Runs `body` as a stranger, in a process whose engine, workers and ring have all done work as root. */
async function afterSetuid(context, body: string) {
  needs(context, 'proc');
  needsRoot(context);
  if (process.env.LD_PRELOAD) context.skip('a sanitizer cannot write its reports as another user');
  const dir = tempDir();
  chmodSync(dir, 0o777);
  mkdirSync(join(dir, 'closed'), 0o700);
  writeFileSync(join(dir, 'closed/secret'), 'secret');
  const source = program(`
    const dropIn = await import('ringio/fs');
    process.chdir(args[0]);
    await Promise.all(Array.from({ length: 64 }, () => io.readFile('closed/secret')));
    await io.copyTree('closed', 'copy');
    await io.removeTree('copy');
    // Direct writes are the ones that go to the ring, and a large one goes on to the kernel's workers.
    const held = await io.openRaw('held', 'w', { direct: true }).catch(() => io.openRaw('held', 'w'));
    const block = io.allocAligned(2 << 20);
    await held.writeAt(block, 0);
    fs.chmodSync('held', 0o4755);
    await held.writeAt(block, 0);
    const modeAsRoot = fs.statSync('held').mode & 0o7777;
    process.setgroups([]);
    process.setgid(${STRANGER});
    process.setuid(${STRANGER});
    ${body}
    await held.close();`);
  const ending = await runNode(source, { args: [dir] });
  expect(ending.code, ending.stderr).toBe(0);
  return { dir, said: lastSaid(ending) };
}

test('after setuid, no worker opens, lists or changes what only root may', async (context) => {
  const body = `
    const calls = [
      () => io.openRaw('closed/secret'),
      () => io.readFile('closed/secret'),
      () => io.writeFile('closed/secret', 'changed'),
      () => io.writeFile('closed/secret', 'changed', { atomic: true }),
      () => io.copyFile('closed/secret', 'stolen'),
      () => io.walk('closed').next(),
      () => io.removeTree('closed'),
      () => dropIn.stat('closed/secret'),
      () => dropIn.unlink('closed/secret'),
    ];
    const results = await Promise.all(Array.from({ length: 8 }, () => calls.map((call) => outcome(call()))).flat());
    await io.writeFile('own', 'new');
    say([...new Set(results.map((result) => result?.code))]);`;
  const { dir, said } = await afterSetuid(context, body);
  expect(said).toEqual(['EACCES']);
  expect(readFileSync(join(dir, 'closed/secret'), 'utf8')).toBe('secret');
  expect(readdirSync(dir).sort()).toEqual(['closed', 'held', 'own']);
  expect(statSync(join(dir, 'own'))).toMatchObject({ uid: STRANGER, gid: STRANGER });
});

// Linux clears the set-user-ID bit at a write, unless the writer has root's CAP_FSETID.
test("after setuid, a write to a file that root opened is made without root's rights", async (context) => {
  const body = `
    await held.writeAt(block, 0);
    say([modeAsRoot, fs.statSync('held').mode & 0o7777]);`;
  expect((await afterSetuid(context, body)).said).toEqual([0o4755, 0o755]);
});
