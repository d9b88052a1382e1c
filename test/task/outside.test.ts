import { readdirSync, readFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { expect, test } from 'vitest';
import { runNode } from '../support/child.js';
import { tempFile } from '../support/files.js';
import { needs } from '../support/platform.js';

test('an exit in the middle of writeLines keeps every line that was accepted', async () => {
  const path = tempFile();
  const source = `import { writeSync } from 'node:fs'; import { openText } from 'ringio';
    let given = 0;
    async function* endless() { for (;;) { given++; yield 'line\\n'; } }
    (await openText(process.argv[1], 'w')).writeLines(endless());
    const check = () => given > 100 ? (writeSync(1, String(given)), process.exit()) : setImmediate(check);
    check();`;
  const { stdout } = await runNode(source, { args: [path] });
  expect(readFileSync(path, 'utf8')).toBe('line\n'.repeat(Number(stdout)));
});

test('an exit while a descriptor from node:fs is being closed reports no loss', async () => {
  const path = tempFile();
  const source = `import { openSync } from 'node:fs'; import { open } from 'ringio';
    const file = await open(openSync(process.argv[1], 'w'), 'w');
    file.write(Buffer.from('kept'));
    file.close();
    process.exit(0);`;
  expect(await runNode(source, { args: [path] })).toMatchObject({ code: 0, stderr: '' });
  expect(readFileSync(path, 'utf8')).toBe('kept');
});

test('an exit while an atomic write waits for node:fs still replaces the file', async (context) => {
  needs(context, 'permissions');
  const path = tempFile('old');
  const source = `import fs from 'node:fs';
    fs.chmodSync(process.argv[1], 0o646);
    fs.fchmod = () => setImmediate(() => process.exit(0));
    const { writeFile } = await import('ringio');
    writeFile(process.argv[1], 'new', { atomic: true });`;
  expect(await runNode(source, { args: [path] })).toMatchObject({ code: 0, stderr: '' });
  expect([readFileSync(path, 'utf8'), readdirSync(dirname(path))]).toEqual(['new', ['file']]);
});
