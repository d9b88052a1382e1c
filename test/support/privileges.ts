import { spawnSync } from 'node:child_process';

/** A user who owns nothing. */
export const STRANGER = 61234;

export function needsRoot(context) {
  if (process.geteuid?.() !== 0) context.skip('only root can act as another user');
}

/** Gives the start of a command whose mounts nobody else sees. It skips the test where there can be none. */
export function ownMounts(context) {
  const start = ['unshare', '--mount', '--propagation', 'private'];
  if (process.platform !== 'linux' || spawnSync(start[0], [...start.slice(1), 'true']).status !== 0)
    context.skip('this user cannot have mounts of its own');
  return start;
}
