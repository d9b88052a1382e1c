// Allocating the Buffers that are handed to callers.

import { loadAddon } from '../../addon/addon.js';
import { Limit } from '../../engine/contract/protocol.js';
import { checkInteger } from '../../errors/arguments.js';

const WASM_PAGE_BYTES = 65536;
const SLAB_BYTES = 16 * 1024;
/** From here on, glibc gives each allocation a mapping of its own, so the hint touches nothing else. */
const LARGE_PAGES_FROM_BYTES = 32 * 1024 * 1024;

/** @internal */
export const NO_BYTES: Buffer = Buffer.alloc(0);

/** The largest Buffer that this Node can make. */
export function maxBufferBytes(): number {
  return process.getBuiltinModule('node:buffer').constants.MAX_LENGTH;
}

/**
 * A zeroed Buffer that starts on a 4096-byte boundary, as files opened with `direct: true` need.
 *
 * @example
 * const block = allocAligned(4096);
 * await file.readAt(block, 8192);
 */
export function allocAligned(size: number): Buffer {
  checkInteger(size, 'size', 0, maxBufferBytes() - Limit.Alignment);
  const addon = loadAddon();
  if (addon instanceof Error) {
    // WebAssembly memory is the only kind whose alignment JavaScript can know.
    const { Memory } = Reflect.get(globalThis, 'WebAssembly');
    return Buffer.from(new Memory({ initial: Math.ceil(size / WASM_PAGE_BYTES) }).buffer, 0, size);
  }
  const padded = Buffer.alloc(size + Limit.Alignment);
  const gap = addon.alignmentGap(padded);
  return padded.subarray(gap, gap + size);
}

/** @internal A copy in memory of its own, so that its `.buffer` shows nothing else. */
export function copyOf(bytes: Uint8Array): Buffer {
  const copy = Buffer.allocUnsafeSlow(bytes.length);
  copy.set(bytes);
  return copy;
}

/** @internal Uninitialised memory of its own. Faulting in a large one page by page costs more than reading into it. */
export function allocOwn(size: number): Buffer {
  const buffer = Buffer.allocUnsafeSlow(size);
  const addon = size >= LARGE_PAGES_FROM_BYTES ? loadAddon() : undefined;
  if (!(addon instanceof Error)) addon?.preferLargePages(buffer);
  return buffer;
}

let slab: ArrayBuffer | undefined;
let slabUsed = SLAB_BYTES;

/**
 * @internal A Buffer for the caller to fill completely. Small ones share a slab, as those of `Buffer.allocUnsafe` do,
 * but this one starts zeroed, so that their `.buffer` shows no stale memory.
 */
export function allocResult(size: number): Buffer {
  if (size >= SLAB_BYTES / 4) return allocOwn(size);
  if (slab === undefined || slabUsed + size > SLAB_BYTES) {
    slab = new ArrayBuffer(SLAB_BYTES);
    slabUsed = 0;
    // Transferring one result must not take the others along.
    process.getBuiltinModule('node:worker_threads').markAsUntransferable(slab);
  }
  const result = Buffer.from(slab, slabUsed, size);
  slabUsed += (size + 7) & ~7;
  return result;
}

/** @internal The first `count` bytes of an uninitialised Buffer, with nothing stale left behind them. */
export function filledPart(buffer: Buffer, count: number): Buffer {
  if (count === buffer.length) return buffer;
  if (count <= buffer.length - count) return copyOf(buffer.subarray(0, count));
  return buffer.fill(0, count).subarray(0, count);
}

/** @internal */
export function totalBytes(views: readonly Uint8Array[]): number {
  let total = 0;
  for (const view of views) total += view.length;
  return total;
}
