export type { ErrorMode } from './error-modes.js';
export { type Newline, NewlineDecoder, type NewlineDecoderOptions, type NewlineMode } from './newlines.js';
export { type OpenTextOptions, openText, type ReadTextOptions, readText } from './open-text.js';
export type { TextFileOptions, TextOptions } from './options.js';
export { StringFile, type StringFileOptions } from './string-file.js';
export { TextFile } from './text-file.js';
