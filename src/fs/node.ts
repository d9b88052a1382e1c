// The Node that is running: its own functions, and the facts that differ between its versions.

import type { Path } from '../errors/arguments.js';

/** A copy, so that a program may patch `fs.promises` with our functions without making them call themselves. */
export const node = { ...process.getBuiltinModule('node:fs/promises') };

/** Its constructor takes the type as libuv numbers it. */
export const Dirent = process.getBuiltinModule('node:fs').Dirent as new (
  name: Path,
  type: number,
  parentPath: Path,
) => object;

export const NODE_MAJOR = Number.parseInt(process.versions.node, 10);

/** Since libuv 1.49, a copy is given the owner of its source, where the system allows that. */
export const COPIES_OWNER = Number(process.versions.uv.split('.')[1]) >= 49;

/** What Node does on whole trees changes between versions, so one that is newer than this does those calls itself. */
const LATEST_KNOWN_MAJOR = 26;

/** Whether the engine can give the results of this Node's `opendir`, `rm` and `cp`. */
export const CAN_MATCH_TREES = process.platform === 'linux' && NODE_MAJOR <= LATEST_KNOWN_MAJOR;

/** Whether this Node goes through trees in C++, with other results than the JavaScript of earlier ones. */
export const NODE_WALKS_IN_CPP = NODE_MAJOR === 26 && Number(process.versions.node.split('.')[1]) >= 15;
