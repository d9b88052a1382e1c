// The calls on paths whose callback form differs from the promise form in more than its way to answer.

import { callOnName } from '../engine/calls/names.js';
import { Code } from '../engine/contract/protocol.js';
import { checkBytes, checkPath, invalidValue } from '../errors/arguments.js';
import { startRead } from '../file/whole/read.js';
import { startWrite } from '../file/whole/write.js';
import {
  checkSize,
  plainNameEncoding,
  plainOptions,
  plainRequest,
  type WholeFileOptions,
} from '../fs/arguments.js';
import { asNodeError, excuseRefusals } from '../fs/errors.js';
import { listTree } from '../fs/folders/list-tree.js';
import { readdir as startReaddir } from '../fs/folders/readdir.js';
import { cp as startCp } from '../fs/folders/trees.js';
import { CAN_MATCH_TREES, NODE_MAJOR } from '../fs/node.js';
import { startCopy } from '../fs/whole/copy-file.js';
import { type Future, spawn } from '../task/future.js';
import type { Call } from './call.js';

const { constants, readdir: nodeReaddir, realpath: nodeRealpath } = process.getBuiltinModule('node:fs');
const { resolve } = process.getBuiltinModule('node:path');

/** Leaves a call with a signal to Node, whose versions differ in when they notice it, and in what is written by then. */
function withoutSignal(options: unknown): WholeFileOptions {
  if ((options as { signal?: unknown } | null | undefined)?.signal !== undefined)
    throw invalidValue('options', 'is invalid', options);
  return plainOptions(options);
}

export function readFile(call: Call, path: unknown, options: unknown): boolean {
  if (typeof path === 'number') return false;
  const { encoding, flag } = withoutSignal(options);
  const request = plainRequest(path, flag ?? 'r', undefined);
  return call.follow(startRead(request, encoding, undefined, checkSize), asNodeError);
}

function write(call: Call, path: unknown, data: unknown, options: unknown, defaultFlag: string): boolean {
  if (typeof path === 'number') return false;
  const { encoding, flag, mode, flush } = withoutSignal(options);
  const request = plainRequest(path, flag || defaultFlag, mode);
  // Node refuses even an empty write to a file that is open for reading.
  if ((request.flags & (constants.O_WRONLY | constants.O_RDWR)) === 0) return false;
  const bytes = typeof data === 'string' ? Buffer.from(data, encoding) : checkBytes(data, 'data');
  return call.follow(excuseRefusals(startWrite(request, bytes, flush, undefined)), asNodeError);
}

export function writeFile(call: Call, path: unknown, data: unknown, options: unknown): boolean {
  return write(call, path, data, options, 'w');
}

export function appendFile(call: Call, path: unknown, data: unknown, options: unknown): boolean {
  return write(call, path, data, options, 'a');
}

export function copyFile(call: Call, from: unknown, to: unknown, mode: unknown): boolean | undefined {
  const change = startCopy(from, to, mode);
  return change && call.follow(excuseRefusals(change), asNodeError);
}

/** Node's gives its callback a second argument, which is `undefined`. */
export function cp(call: Call, from: unknown, to: unknown, options: unknown): boolean | undefined {
  const copying = startCp(from, to, options);
  const { callback } = call;
  call.callback = (error) => (error === null ? callback(null, undefined) : callback(error));
  return copying && call.follow(copying);
}

/** This form lists level by level, and through links. Before Node 24 it may call back within the call. */
function listAll(path: string, withFileTypes: boolean): Future<unknown> | undefined {
  if (NODE_MAJOR < 24 || !CAN_MATCH_TREES) return undefined;
  const options = { recursive: true, withFileTypes: withFileTypes as true };
  const byNode = (): Promise<unknown> =>
    new Promise((succeed, fail) =>
      nodeReaddir(path, options, (error, entries) => (error ? fail(error) : succeed(entries))),
    );
  return spawn(listTree(path, { withFileTypes, byLevel: true }, byNode));
}

export function readdir(call: Call, path: unknown, options: unknown): boolean | undefined {
  const recursive = (options as { recursive?: unknown } | null | undefined)?.recursive ?? false;
  const listing = typeof recursive === 'boolean' ? startReaddir(path, options, listAll) : undefined;
  return listing && call.follow(listing);
}

/**
 * Node walks the path in JavaScript, with its own results for links and errors. Most paths have neither, which one
 * operation shows. The others are given to Node.
 */
export function realpath(call: Call, given: unknown, options: unknown): boolean {
  if (typeof given !== 'string' || given.includes('..') || plainNameEncoding(options) !== undefined)
    return false;
  const path = resolve(checkPath(given) as string);
  const walk = (): void => nodeRealpath(path, (...results) => call.end(...results));
  callOnName({ code: Code.RealPath, path }, true, undefined).subscribe(
    (real) => (real === path ? call.succeed(path) : walk()),
    walk,
  );
  return true;
}
