// The arguments of `opendir`, `rm` and `cp`. Most of their code is in `../on-demand`, and is loaded on first use, so that
// a program which makes none of them starts no later for it. That code imports no value from the rest of `src/fs`: the
// bundler would make one more file of whatever the two shared.

import { countUser } from '../../engine/scheduler/engine.js';
import { checkBoolean, checkInteger, checkPath } from '../../errors/arguments.js';
import { Future, spawn, type Task } from '../../task/future.js';
import { plainNameEncoding, plainRecord } from '../arguments.js';
import { CAN_MATCH_TREES, COPIES_OWNER, NODE_WALKS_IN_CPP, node } from '../node.js';
import type { ByNode } from '../on-demand/by-node.js';
import { copyFile } from '../whole/copy-file.js';

const MAX_INT32 = 2 ** 31 - 1;
const { COPYFILE_EXCL, COPYFILE_FICLONE } = node.constants;

type OnDemand = typeof import('../on-demand/index.js');
let loaded: OnDemand | undefined;

/** Spares the first call its `import()`. */
export function preload(code: OnDemand): void {
  loaded = code;
}

function* loadAndRun(start: (code: OnDemand) => Task<unknown>, byNode: ByNode): Task<unknown> {
  if (loaded === undefined) {
    const loading = new Future<OnDemand | undefined>();
    import('../on-demand/index.js').then(
      (code) => loading.resolve(code),
      () => loading.resolve(undefined),
    );
    loaded = yield* loading;
  }
  return loaded === undefined ? byNode() : yield* start(loaded);
}

/** Runs the task that `start` gives, or Node's call if the code cannot be had. */
function onDemand(start: (code: OnDemand) => Task<unknown>, byNode: ByNode): Future<unknown> {
  countUser(1);
  const result = spawn(loadAndRun(start, byNode));
  const end = (): void => countUser(-1);
  result.subscribe(end, end);
  return result;
}

export function opendir(given: unknown, settings: unknown): Future<unknown> | undefined {
  const path = checkPath(given);
  const options = { ...plainRecord(settings ?? {}) };
  if (!CAN_MATCH_TREES || typeof path !== 'string' || plainNameEncoding(options) !== undefined)
    return undefined;
  if ('bufferSize' in options) checkInteger(options.bufferSize, 'options.bufferSize', 1, MAX_INT32);
  const byNode: ByNode = () => node.opendir(path, options);
  return onDemand(({ openFolder }) => openFolder(path, options, byNode), byNode);
}

/** Node lays the options over its defaults, so one that is there and `undefined` is refused. */
function withDefaults<T extends object>(defaults: T, options: unknown): T {
  const all: { [name: string]: unknown } = {
    ...defaults,
    ...plainRecord(options === undefined ? {} : options),
  };
  for (const [name, fallback] of Object.entries(defaults)) {
    if (typeof fallback === 'boolean') checkBoolean(all[name] ?? null, name, fallback);
    else checkInteger(all[name], name, 0, MAX_INT32);
  }
  return all as T;
}

export function rm(given: unknown, settings: unknown): Future<unknown> | undefined {
  const path = checkPath(given);
  const options = withDefaults({ recursive: false, force: false, maxRetries: 0, retryDelay: 100 }, settings);
  if (!CAN_MATCH_TREES) return undefined;
  const byNode: ByNode = () => node.rm(path, options);
  return onDemand(({ remove }) => remove(path, options, byNode), byNode);
}

const CP_DEFAULTS = {
  recursive: false,
  force: true,
  errorOnExist: false,
  verbatimSymlinks: false,
  dereference: false,
  preserveTimestamps: false,
  mode: 0,
};

/** `filter` and `preserveTimestamps` are left to Node, whose versions differ in their order and in the times they keep. */
export function cp(source: unknown, target: unknown, settings: unknown): Future<unknown> | undefined {
  const [from, to] = [checkPath(source), checkPath(target)];
  const options = withDefaults<typeof CP_DEFAULTS & { filter?: undefined }>(CP_DEFAULTS, settings);
  const { filter, dereference, preserveTimestamps, mode } = options;
  if (filter !== undefined || dereference || preserveTimestamps || mode & ~(COPYFILE_EXCL | COPYFILE_FICLONE))
    return undefined;
  if (!CAN_MATCH_TREES || typeof from !== 'string' || typeof to !== 'string') return undefined;
  const byNode: ByNode = () => node.cp(from, to, options);
  const asFile: ByNode = () => (copyFile(from, to, COPYFILE_EXCL) as Promise<unknown>).catch(byNode);
  return onDemand(
    ({ copy }) =>
      copy(
        from,
        to,
        { ...options, copiesOwner: COPIES_OWNER, keepsLastSlash: NODE_WALKS_IN_CPP },
        asFile,
        byNode,
      ),
    byNode,
  );
}
