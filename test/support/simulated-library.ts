// What the simulation bundles: both entry points, and the way to put a backend below them.

export { startEngine } from '../../src/engine/scheduler/engine.js';
export * as ringio from '../../src/file/index.js';
export { default as fs } from '../../src/fs/index.js';
