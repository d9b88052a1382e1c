// `readFile`, `writeFile` and `appendFile`: Node's arguments and errors over the whole-file calls of `ringio`.

import { isSandboxed } from '../../addon/addon.js';
import { checkPath } from '../../errors/arguments.js';
import { startRead } from '../../file/whole/read.js';
import { startWrite } from '../../file/whole/write.js';
import { checkSize, plainContent, plainOptions, plainRequest } from '../arguments.js';
import { asNodeError, rethrowWithCallers } from '../errors.js';
import { isEngineHandle } from '../handle/open.js';
import { promiseOfCall, promiseOfChange } from '../promise.js';

export function readFile(path: unknown, options: unknown): Promise<unknown> {
  // The hottest forms skip the checks of options that they do not have.
  if (typeof path === 'string' && (options === undefined || options === 'utf8')) {
    const request = { path: checkPath(path), flags: 0, permissions: 0 };
    return promiseOfCall(startRead(request, options, undefined, checkSize), undefined, asNodeError);
  }
  if (isEngineHandle(path)) return path.readFile(options).catch(rethrowWithCallers);
  const { encoding, flag, cancel } = plainOptions(options);
  const reading = startRead(plainRequest(path, flag || 'r', undefined), encoding, cancel, checkSize);
  return promiseOfCall(reading, undefined, asNodeError);
}

function write(
  path: unknown,
  data: unknown,
  options: unknown,
  defaultFlag: string,
): Promise<unknown> | undefined {
  if (isEngineHandle(path)) return path.writeFile(data, options).catch(rethrowWithCallers);
  const { encoding, flag, mode, flush, cancel } = plainOptions(options);
  // The permission model may refuse the engine's sync where it allows that of Node's own handle.
  if (flush && isSandboxed()) return undefined;
  const request = plainRequest(path, flag || defaultFlag, mode);
  return promiseOfChange(startWrite(request, plainContent(data, encoding), flush, cancel));
}

export function writeFile(path: unknown, data: unknown, options: unknown): Promise<unknown> | undefined {
  return write(path, data, options, 'w');
}

export function appendFile(path: unknown, data: unknown, options: unknown): Promise<unknown> | undefined {
  return write(path, data, options, 'a');
}
