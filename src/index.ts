export { type CancelOptions, CancelToken, type Signal } from './cancel/token.js';
export type { BackendName } from './engine/backend.js';
export { configure, type EngineInfo, type EngineOptions, engineInfo } from './engine/engine.js';
export type { PathLike } from './errors/arguments.js';
export type { SystemError } from './errors/system.js';
export * from './file/index.js';
export * from './stdio/index.js';
export * from './streams/index.js';
export * from './text/index.js';
