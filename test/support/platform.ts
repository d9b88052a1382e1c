import { canLink } from './links.js';
import { win32 } from './win32.js';

export const backend = process.env.RINGIO_BACKEND;
export const isWindows = process.platform === 'win32';
export const isWine = process.env.RINGIO_TEST_WINE !== undefined;
export const isLinux = process.platform === 'linux';

// What a test may need, and why it is skipped where that is missing.
const LACKS = {
  fifo: isWindows && 'Windows has no FIFOs',
  heldPipes: isWindows && !win32 && 'only the MinGW build has the tools for holding a pipe',
  devices: isWindows && 'Windows has no /dev',
  proc: !isLinux && 'only Linux has /proc',
  descriptors: !isLinux && !isWindows && 'open descriptors can be listed only on Linux and Windows',
  limits: isWindows && 'Windows has no resource limits or POSIX shell',
  permissions: isWindows && 'Windows has no permission bits or owners',
  symlinks: isWindows && !canLink('dir') && 'this user cannot make symbolic links here',
  folderLinks: isWindows && !canLink('junction') && 'this system has no junctions',
  signals: isWindows && 'Windows has no POSIX signals',
  terminals: isWindows && 'Windows has no POSIX pseudo-terminals',
  shell: isWindows && 'Windows has no POSIX shell',
  addon: backend === 'libuv' && 'the libuv backend works without the addon',
  locks: backend === 'libuv' && 'node:fs has no locks',
  interruption: backend === 'libuv' && 'node:fs cannot interrupt a blocked system call',
  lseek: backend === 'libuv' && "node:fs cannot move a descriptor's shared position",
  socketFlags: backend === 'libuv' && 'node:fs can wait on a standard socket only by making it non-blocking',
  ring: backend !== 'io_uring' && 'it is about the io_uring backend',
};

/** Skips the test, with the reason, unless this run has all of `features`. */
export function needs(context, ...features: (keyof typeof LACKS)[]) {
  for (const feature of features) {
    if (LACKS[feature]) context.skip(LACKS[feature]);
  }
}

/** Node's arguments for the permission model with these allowances, and without its warnings. */
export function permissionFlags(...allowances: string[]) {
  const stable = process.allowedNodeEnvironmentFlags.has('--permission');
  return [stable ? '--permission' : '--experimental-permission', '--no-warnings', ...allowances];
}
