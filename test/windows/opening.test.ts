import { openRaw } from 'ringio';
import { expect, test } from 'vitest';
import { tempFile } from '../support/files.js';
import { win32, withTools } from './support.js';

withTools();

/** The calls about files that the addon makes during `work`, beside those that it leaves to libuv. */
async function callsDuring(work: () => Promise<unknown>) {
  await (await openRaw(tempFile(''))).close();
  win32.startCounting();
  const made = await work().then(win32.stopCounting, (error) => {
    win32.stopCounting();
    throw error;
  });
  return Object.fromEntries(Object.entries(made).filter(([name]) => /File|^Nt|IoCompletionPort/.test(name)));
}

test.for([
  ['r', { NtQueryVolumeInformationFile: 1, GetFileInformationByHandleEx: 1 }],
  ['r+', { NtQueryVolumeInformationFile: 1, GetFileInformationByHandleEx: 1 }],
  ['a', { NtQueryVolumeInformationFile: 1, GetFileInformationByHandleEx: 1, SetFilePointerEx: 1 }],
  ['w', { NtQueryVolumeInformationFile: 1 }],
  ['w+', { NtQueryVolumeInformationFile: 1 }],
])('an open in mode %s asks only what its flags do not say', async ([mode, calls]) => {
  const path = tempFile('abc');
  expect(await callsDuring(async () => (await openRaw(path, mode)).close())).toEqual(calls);
});

test('a file that is read once gets no second handle', async () => {
  await using file = await openRaw(tempFile('abc'));
  expect(await callsDuring(() => file.readAll())).not.toHaveProperty('ReOpenFile');
});
