// Copied to 30 test files, which run in one process.
const { readdirSync, readFileSync, statSync } = require('node:fs');
const { engineInfo, open } = require('ringio');
const { stat } = require('ringio/fs');

function isRingOfEngine(fd) {
  try {
    // libuv has rings of its own, of at most 256 entries.
    return /SqMask:\s*0x3ff/.test(readFileSync(`/proc/self/fdinfo/${fd}`, 'utf8'));
  } catch {
    return false;
  }
}

test('the process has one ring', async () => {
  const file = await open(__filename);
  expect(await file.readAll()).toHaveLength((await stat(__filename)).size);
  await file.close();
  expect((await stat(__filename)).ino).toBe(statSync(__filename).ino);
  expect(engineInfo().backend).toBe('io_uring');
  expect(readdirSync('/proc/self/fd').filter(isRingOfEngine)).toHaveLength(1);
});
