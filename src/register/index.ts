// Puts ringio's functions into `node:fs` and `node:fs/promises`, for this thread.

import { loadAddon } from '../addon/addon.js';
import { functions } from '../callbacks/functions.js';
import { engineForNames } from '../engine/scheduler/engine.js';
import { preload } from '../fs/folders/trees.js';
import promises from '../fs/index.js';
import * as onDemand from '../fs/on-demand/index.js';

type Functions = { [name: string]: unknown };

/** Names from inside Node, of which the source of each of its functions has one. */
const INTERNALS =
  /\b(FSReqCallback|makeCallback|getValidatedPath|getOptions|kUsePromises)\b|ReflectApply\(original/;

/** What the program has put in Node's place must go on seeing its calls. So must ringio, when this is loaded twice. */
function isNodes(value: unknown): boolean {
  if (typeof value !== 'function' || !INTERNALS.test(Function.prototype.toString.call(value))) return false;
  return !('native' in value) || isNodes(value.native);
}

function replace(target: Functions, replacements: Functions): void {
  for (const [name, replacement] of Object.entries(replacements)) {
    if (isNodes(target[name])) Reflect.set(target, name, replacement);
  }
}

function hasNativeEngine(): boolean {
  try {
    // Without the addon, starting the engine would print a warning.
    return !(loadAddon() instanceof Error) && engineForNames().backend.name !== 'libuv';
  } catch {
    return false;
  }
}

/** The files of Node's virtual file systems exist only for Node's own functions. */
function mayHaveVirtualFiles(): boolean {
  return process.getBuiltinModule('node:vfs') !== undefined;
}

if (!mayHaveVirtualFiles() && hasNativeEngine()) {
  // A later `import()` would go through the program's module hooks and stubs of `fs`, and a hook may be the caller.
  preload(onDemand);
  replace(process.getBuiltinModule('node:fs'), functions);
  replace(process.getBuiltinModule('node:fs/promises'), promises);
  process.getBuiltinModule('node:module').syncBuiltinESMExports();
}
