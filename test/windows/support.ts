import { beforeEach, expect, onTestFinished } from 'vitest';
import { isWindows } from '../support/platform.js';
import { win32 } from '../support/win32.js';

export { win32 };

/** libuv's flag for opening a file without sharing it. */
export const EXCLUSIVE = 0x10000000;

/** Skips the tests that follow, with the reason, anywhere but on Windows. */
export function onWindows() {
  beforeEach((context) => {
    if (!isWindows) context.skip('it is about Windows');
  });
}

/** As `onWindows`, for tests that use `win32`. */
export function withTools() {
  onWindows();
  beforeEach((context) => {
    if (!win32) context.skip('only the MinGW build has the test tools');
  });
}

/** Has the addon's Win32 calls follow `script` (see tools/seams.h) until the test ends, and logs them afresh. */
export function intercept(script = {}) {
  win32.install(script);
  onTestFinished(() => win32.remove());
}

/** Waits until the addon has made `count` calls that start with `prefix`. */
export function called(prefix: string, count = 1) {
  const made = () => win32.calls().filter((call) => call.startsWith(prefix)).length;
  return expect.poll(made, { interval: 2, timeout: 100_000 }).toBeGreaterThanOrEqual(count);
}
