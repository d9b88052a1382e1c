// Puts ringio's functions into `node:fs` and `node:fs/promises`, for this thread.

import { loadAddon } from '../addon/addon.js';
import { functions } from '../callbacks/functions.js';
import { engineForNames } from '../engine/scheduler/engine.js';
import { preload } from '../fs/folders/trees.js';
import promises from '../fs/index.js';
import * as onDemand from '../fs/on-demand/index.js';

type Functions = { [name: string]: unknown };

/** The source of each of Node's own functions holds one of these names, and that of a program's wrapper does not. */
const INTERNALS =
  /\b(FSReqCallback|makeCallback|getValidatedPath|getOptions|kUsePromises)\b|ReflectApply\(original/;

/** Only Node's own functions are replaced. A wrapper, or an earlier copy of ringio, must go on seeing its calls. */
function isNodesOwn(value: unknown): boolean {
  if (typeof value !== 'function' || !INTERNALS.test(Function.prototype.toString.call(value))) return false;
  return !('native' in value) || isNodesOwn(value.native);
}

function replace(target: Functions, replacements: Functions): void {
  for (const [name, replacement] of Object.entries(replacements)) {
    if (isNodesOwn(target[name])) Reflect.set(target, name, replacement);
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
