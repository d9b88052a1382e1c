// The benchmark's data, and the checks that contenders read and wrote exactly that.
// Binary data is one endless pattern whose every 32-bit word differs, so bytes that are lost, doubled or moved show.

import { Buffer } from 'node:buffer';
import { closeSync, openSync, readSync } from 'node:fs';
import { checkEqual, WrongResult } from './errors.js';

export const KIB = 1024;
export const MIB = 1024 * KIB;
export const GIB = 1024 * MIB;
export const BLOCK_BYTES = 4 * KIB;

/** A file that holds the pattern. */
export interface DataFile {
  path: string;
  sizeBytes: number;
}

/** `count` files named 0, 1, 2 and so on, of `sizeBytes` each, which hold the pattern one after the other. */
export interface DataFolder extends DataFile {
  count: number;
}

function wordAt(index: number): number {
  return Math.imul(index + 1, 0x9e3779b1);
}

/** The pattern from `offset` on. Both numbers are multiples of 4. */
export function pattern(sizeBytes: number, offset = 0): Buffer {
  const bytes = Buffer.allocUnsafeSlow(sizeBytes);
  const view = new DataView(bytes.buffer);
  for (let at = 0; at < sizeBytes; at += 4) view.setInt32(at, wordAt((offset + at) >>> 2), true);
  return bytes;
}

function checkRange(bytes: Uint8Array, offset: number, from: number, to: number): void {
  for (let at = from; at < to; at++) {
    const position = offset + at;
    if (bytes[at] !== ((wordAt(position >>> 2) >>> ((position & 3) << 3)) & 255)) {
      throw new WrongResult(`wrong data at byte ${position}`);
    }
  }
}

/**
 * Throws unless `bytes` is the pattern from `offset` on. Without `everyByte` it looks only at a word of each block
 * and the last word, which is cheap enough for a timed round.
 */
export function checkPattern(bytes: Uint8Array, offset: number, everyByte: boolean): void {
  const { length } = bytes;
  const width = everyByte ? BLOCK_BYTES : 4;
  for (let at = 0; at < length; at += BLOCK_BYTES)
    checkRange(bytes, offset, at, Math.min(at + width, length));
  checkRange(bytes, offset, Math.max(0, length - 4), length);
}

let readBuffer: Buffer | undefined;

/** Reads a file through with plain synchronous calls, in little memory, and gives its size. */
export function scanFile(path: string, visit: (chunk: Buffer, offset: number) => void): number {
  readBuffer ??= Buffer.allocUnsafeSlow(MIB);
  const fd = openSync(path, 'r');
  try {
    for (let offset = 0; ; ) {
      const count = readSync(fd, readBuffer, 0, MIB, offset);
      if (count === 0) return offset;
      visit(readBuffer.subarray(0, count), offset);
      offset += count;
    }
  } finally {
    closeSync(fd);
  }
}

/** Throws unless the file is `cycle` over and over, for `sizeBytes`. */
export function checkFile(path: string, cycle: Buffer, sizeBytes: number): void {
  const found = scanFile(path, (chunk, offset) => {
    if (offset + chunk.length > sizeBytes) return;
    for (let at = 0; at < chunk.length; ) {
      const from = (offset + at) % cycle.length;
      const count = Math.min(chunk.length - at, cycle.length - from);
      if (chunk.compare(cycle, from, from + count, at, at + count) !== 0) {
        throw new WrongResult(`wrong data in ${path}, within ${count} bytes of byte ${offset + at}`);
      }
      at += count;
    }
  });
  checkEqual(`size of ${path}`, found, sizeBytes);
}

/** A log repeats after this many lines. */
export const LOG_CYCLE_LINES = 1000;

/** Lines of 60 to 80 characters, as in a web server's log. */
export function logLines(ending: string): string[] {
  return Array.from({ length: LOG_CYCLE_LINES }, (_, index) => {
    const word = wordAt(index) >>> 0;
    const time = new Date(1.7e12 + index * 37).toISOString();
    const path = `/items/${word}${index % 3 === 0 ? '/details' : ''}`;
    const line = `${time} 10.0.${word & 255}.${word >>> 24} GET ${path} 200 ${word % 9973}${ending}`;
    // Through a Buffer, so that no contender pays for flattening a concatenated string.
    return Buffer.from(line).toString();
  });
}
