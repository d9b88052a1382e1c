export type { StreamOptions } from './link.js';
export { toNodeReadable, toNodeWritable } from './node.js';
export { type StreamChunk, toWebReadable, toWebWritable } from './web.js';
