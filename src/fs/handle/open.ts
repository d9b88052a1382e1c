import { type OpenRequest, openPath } from '../../engine/calls/paths.js';
import { plainRequest } from '../arguments.js';
import { rethrowWithCallers } from '../errors.js';
import { node } from '../node.js';
import { HandleCore } from './core.js';
import { defineFileHandle, type HandleClass } from './file-handle.js';
import { findNodeInternals } from './node-handle.js';

let FileHandle: HandleClass | undefined;
let defining: Promise<void> | undefined;

async function define(): Promise<void> {
  try {
    const internals = await findNodeInternals();
    FileHandle = internals && defineFileHandle(internals);
  } catch {
    // There may have been no descriptor to spare, so the next `open` tries again.
    defining = undefined;
  }
}

async function openOnEngine(request: OpenRequest): Promise<unknown> {
  if (FileHandle === undefined) {
    defining ??= define();
    await defining;
  }
  if (FileHandle === undefined) return node.open(request.path, request.flags, request.permissions);
  return new FileHandle(new HandleCore(await openPath(request, false, undefined).promise()));
}

export function open(path: unknown, flags: unknown, mode: unknown): Promise<unknown> {
  return openOnEngine(plainRequest(path, flags ?? 'r', mode)).catch(rethrowWithCallers);
}

/** Whether `value` is an open handle of ours. */
export function isEngineHandle(value: unknown): value is InstanceType<HandleClass> {
  return FileHandle !== undefined && value instanceof FileHandle && value.fd !== -1;
}
