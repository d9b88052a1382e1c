import { checkBoolean, checkOneOf } from '../errors/arguments.js';
import { checkMaxLineLength, type LineLimitOptions, type WrapperOptions } from '../file/buffered/options.js';
import { type Encoding, encodingOf } from './encoding.js';
import { ERROR_MODES, type ErrorMode } from './error-modes.js';
import { NEWLINE_MODES, type NewlineMode } from './newlines.js';

/** How bytes become text, and text bytes. */
export interface TextFormatOptions {
  /**
   * A WHATWG label, one of Node's names, `'utf-32'` or `'utf-8-sig'`, in any letter case. Unset means UTF-8, or
   * what a byte-order mark says.
   */
  encoding?: string | undefined;
  /** `'strict'` by default. */
  errors?: ErrorMode | undefined;
  /** `'universal'` by default. */
  newline?: NewlineMode | undefined;
}

export interface TextOptions extends TextFormatOptions, LineLimitOptions {
  /** Flushes each write that holds a line ending. On by default for a terminal. */
  lineBuffering?: boolean | undefined;
  /** Flushes every write. */
  writeThrough?: boolean | undefined;
}

export interface TextFileOptions extends TextOptions, WrapperOptions {}

/** @internal */
export interface TextSettings {
  encoding: Encoding;
  errors: ErrorMode;
  newline: NewlineMode;
  maxLineLength: number;
  lineBuffering: boolean;
  writeThrough: boolean;
}

/** @internal The settings that `options` give, and no key for those that they leave out. */
export function checkTextOptions(options: TextOptions): Partial<TextSettings> {
  const { encoding, errors, newline, maxLineLength, lineBuffering, writeThrough } = options;
  const given: Partial<TextSettings> = {};
  if (encoding !== undefined) given.encoding = encodingOf(encoding);
  if (errors !== undefined) given.errors = checkOneOf(errors, 'options.errors', ERROR_MODES);
  if (newline !== undefined) given.newline = checkOneOf(newline, 'options.newline', NEWLINE_MODES);
  if (maxLineLength !== undefined) given.maxLineLength = checkMaxLineLength(maxLineLength, 0);
  if (lineBuffering !== undefined)
    given.lineBuffering = checkBoolean(lineBuffering, 'options.lineBuffering', false);
  if (writeThrough !== undefined)
    given.writeThrough = checkBoolean(writeThrough, 'options.writeThrough', false);
  return given;
}
