import { copyFileSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { nodeCommand, root, start } from '../support/child.js';
import { tempDir, tempFile } from '../support/files.js';
import { onWindows } from './support.js';

onWindows();

/** The DLLs in the import table of a 64-bit program. */
function importedDlls(image: Buffer) {
  const header = image.readUInt32LE(0x3c);
  const sections = header + 24 + image.readUInt16LE(header + 20);
  const offsetOf = (address: number) => {
    let section = sections + (image.readUInt16LE(header + 6) - 1) * 40;
    while (image.readUInt32LE(section + 12) > address) section -= 40;
    return address - image.readUInt32LE(section + 12) + image.readUInt32LE(section + 20);
  };
  const names = [];
  for (let entry = offsetOf(image.readUInt32LE(header + 144)); image.readUInt32LE(entry + 12); entry += 20) {
    const name = offsetOf(image.readUInt32LE(entry + 12));
    names.push(image.toString('latin1', name, image.indexOf(0, name)).toLowerCase());
  }
  return names;
}

test('the addon needs only system DLLs', () => {
  const dlls = importedDlls(readFileSync(join(root, `build/win32-${process.arch}/Release/ringio.node`)));
  expect(dlls.filter((name) => name !== 'msvcrt.dll').sort()).toEqual(['kernel32.dll', 'ntdll.dll']);
});

test('the addon works when node.exe has another name', async () => {
  const program = join(tempDir(), 'other name.exe');
  copyFileSync(process.execPath, program);
  const source = `
    import { engineInfo, readFile } from 'ringio';
    console.log(engineInfo().backend, await readFile(process.argv[1], 'utf8'));`;
  const [, ...args] = nodeCommand(source, { args: [tempFile('read')] });
  expect(await start([program, ...args]).ended).toMatchObject({ code: 0, stdout: 'iocp read\n' });
});
