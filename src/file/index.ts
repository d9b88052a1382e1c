export type { AdviceKind, LockOptions, StatOptions } from './byte-file.js';
export { allocAligned } from './bytes.js';
export type { SeekOrigin } from './file-object.js';
export type { OpenMode } from './mode.js';
export { type OpenTarget, openRaw, type RawOpenOptions } from './raw/open-raw.js';
export { RawFile } from './raw/raw-file.js';
export * from './whole/index.js';
