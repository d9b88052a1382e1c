import { checkBoolean, checkInteger, invalidValue } from '../../errors/arguments.js';

export interface LineLimitOptions {
  /** A longer line is refused with `ERR_LINE_TOO_LONG`. 64 Mi by default; the ending does not count. */
  maxLineLength?: number | undefined;
}

export interface BufferOptions extends LineLimitOptions {
  /**
   * The most that a buffer grows to; 0 passes writes straight through. By default 64 KiB, and 256 KiB for writes
   * to a disk.
   */
  bufferSize?: number | undefined;
  /** Flushes each write that holds a line ending. On by default for a terminal. */
  lineBuffering?: boolean | undefined;
}

export interface WrapperOptions {
  /** With `false` the layer below is borrowed: `close` flushes it and leaves it open. */
  closeInner?: boolean | undefined;
}

export interface BufferedFileOptions extends BufferOptions, WrapperOptions {}

/** @internal */
export interface BufferSettings {
  bufferSize: number | undefined;
  lineBuffering: boolean;
  maxLineLength: number;
  closeInner: boolean;
}

const DEFAULT_MAX_LINE_LENGTH = 64 * 1024 * 1024;
const MAX_BUFFER_SIZE = 2 ** 30;

/** @internal */
export function checkMaxLineLength(value: unknown, fallback: number): number {
  if (value === undefined) return fallback;
  return value === Infinity ? value : checkInteger(value, 'options.maxLineLength', 1);
}

/** @internal */
export function checkBufferOptions(options: BufferedFileOptions, isTTY: boolean): BufferSettings {
  const { bufferSize } = options;
  return {
    bufferSize:
      bufferSize === undefined
        ? undefined
        : checkInteger(bufferSize, 'options.bufferSize', 0, MAX_BUFFER_SIZE),
    lineBuffering: checkBoolean(options.lineBuffering, 'options.lineBuffering', isTTY),
    maxLineLength: checkMaxLineLength(options.maxLineLength, DEFAULT_MAX_LINE_LENGTH),
    closeInner: checkBoolean(options.closeInner, 'options.closeInner', true),
  };
}

/** @internal An option that would silently do nothing. `advice` completes "The argument 'name' …". */
export function refuseOption(options: object, name: string, advice: string): void {
  const value: unknown = Reflect.get(options, name);
  if (value !== undefined && value !== null && value !== false)
    throw invalidValue(`options.${name}`, advice, value);
}
