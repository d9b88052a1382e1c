export { toNodeReadable, toNodeWritable } from './node.js';
export type { StreamOptions } from './streamed-file.js';
export { type StreamChunk, toWebReadable, toWebWritable } from './web.js';
