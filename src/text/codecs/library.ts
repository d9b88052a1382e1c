// What the legacy encodings use of @exodus/bytes.

export { normalizeEncoding } from '@exodus/bytes/encoding-lite.js';
export { createMultibyteDecoder, createMultibyteEncoder } from '@exodus/bytes/multi-byte.js';
export { createSinglebyteDecoder, createSinglebyteEncoder } from '@exodus/bytes/single-byte.js';
