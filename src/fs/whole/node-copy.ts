import type { Stats } from 'node:fs';
import type { Path } from '../../errors/arguments.js';
import { unsupported } from '../../errors/file.js';
import { awaitQueuedJobs, sleep } from '../../task/blocking.js';
import type { Future } from '../../task/future.js';
import { waitOutside } from '../../task/outside.js';
import { node } from '../node.js';

const fs = process.getBuiltinModule('node:fs');

/** How long the exit waits for a copy that has stopped growing, as one that has failed has. */
const PATIENCE_MS = 1000;

function statusOf(path: Path): Stats | undefined {
  try {
    return fs.statSync(path);
  } catch {
    // The copy says what is wrong.
    return undefined;
  }
}

/** A copy that is still on libuv's pool could otherwise land on top of later writes. */
function awaitFirstTry(from: Path, to: Path): void {
  awaitQueuedJobs();
  const wanted = statusOf(from)?.size;
  let size = statusOf(to)?.size;
  for (
    let idleMs = 0;
    wanted !== undefined && size !== undefined && size !== wanted && idleMs < PATIENCE_MS;
  ) {
    sleep(1);
    const before: number = size;
    size = statusOf(to)?.size;
    idleMs = size === before ? idleMs + 1 : 0;
  }
}

/**
 * Node's own `copyFile`. Its answer cannot be fetched at the exit, which makes the copy again. `isNew` says that the
 * target did not exist, so that one which exists then is the first try's.
 */
export function copyThroughNode(from: Path, to: Path, mode: number, isNew: boolean): Future<void> {
  let started = false;
  return waitOutside<void>(
    (copied) => {
      started = true;
      node.copyFile(from, to, mode).then(
        () => copied.resolve(),
        (error: unknown) => copied.reject(error),
      );
    },
    (copied) => {
      if (statusOf(from)?.isFIFO() || statusOf(to)?.isFIFO())
        throw unsupported('copy', String(from), 'a FIFO still waited for another process at the exit');
      if (started) awaitFirstTry(from, to);
      fs.copyFileSync(from, to, started && isNew ? mode & ~fs.constants.COPYFILE_EXCL : mode);
      copied.resolve();
    },
  );
}
