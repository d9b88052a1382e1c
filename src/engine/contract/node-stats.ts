// Stat results as Node's `Stats` and `BigIntStats`.

import type { BigIntStats, Stats } from 'node:fs';
import { StatField } from './protocol.js';
import type { StatRecord } from './stats.js';

type Constructor<V, T> = new (...fields: V[]) => T;

let NumberStats: Constructor<number, Stats> | undefined;
/** Node 26 takes each time as seconds and nanoseconds, as the record has them; earlier ones take milliseconds. */
let takesNanoseconds = false;
let BigStats: Constructor<bigint, BigIntStats> | undefined;

/** Taken early, since a test may replace it. */
const { statSync } = process.getBuiltinModule('node:fs');

/** The executable may be gone after an upgrade, or out of reach after `setuid`. The permission model may hide the root. */
function anyBigIntStats(): BigIntStats {
  try {
    return statSync('/', { bigint: true });
  } catch {
    return statSync(process.execPath, { bigint: true });
  }
}

/** Node's own classes. It does not export `BigIntStats`, and the exported `Stats` warns when called from Node 22 on. */
function statsClass<V, T>(bigint: boolean): Constructor<V, T> {
  const fs = process.getBuiltinModule('node:fs');
  if (!bigint) return fs.Stats.prototype.constructor as Constructor<V, T>;
  return anyBigIntStats().constructor as Constructor<V, T>;
}

function numberStatsClass(): Constructor<number, Stats> {
  const found = statsClass<number, Stats>(false);
  takesNanoseconds = found.length >= StatField.Count;
  return found;
}

export function toStats(record: StatRecord): Stats {
  const aligned = record.byteOffset % 4 === 0 ? record : new Uint8Array(record);
  return statsAt(new Int32Array(aligned.buffer, aligned.byteOffset, StatField.Count * 2), 0);
}

const HIGH = 2 ** 32;

/**
 * As `toStats`, for a stat result that starts at `words[at]`. It is written out in full because a walk calls it for
 * every entry, mostly before it has been compiled.
 */
export function statsAt(words: Int32Array, at: number): Stats {
  NumberStats ??= numberStatsClass();
  const dev = unsignedAt(words, at + StatField.Dev * 2);
  const mode = words[at + StatField.Mode * 2] as number;
  const nlink = (words[at + StatField.Nlink * 2] as number) >>> 0;
  const uid = (words[at + StatField.Uid * 2] as number) >>> 0;
  const gid = (words[at + StatField.Gid * 2] as number) >>> 0;
  const rdev = unsignedAt(words, at + StatField.Rdev * 2);
  const blockSize = words[at + StatField.BlockSize * 2] as number;
  const ino = unsignedAt(words, at + StatField.Ino * 2);
  const size = unsignedAt(words, at + StatField.Size * 2);
  const blocks = unsignedAt(words, at + StatField.Blocks * 2);
  const times = at + StatField.Atime * 2;
  // biome-ignore format: one line for each group of arguments
  return takesNanoseconds
    ? new NumberStats(
        dev, mode, nlink, uid, gid, rdev, blockSize, ino, size, blocks,
        signedAt(words, times), words[times + 2] as number, signedAt(words, times + 4), words[times + 6] as number,
        signedAt(words, times + 8), words[times + 10] as number, signedAt(words, times + 12), words[times + 14] as number,
      )
    : new NumberStats(
        dev, mode, nlink, uid, gid, rdev, blockSize, ino, size, blocks,
        timeMsAt(words, times), timeMsAt(words, times + 4), timeMsAt(words, times + 8), timeMsAt(words, times + 12),
      );
}

function unsignedAt(words: Int32Array, at: number): number {
  const high = words[at + 1] as number;
  const low = (words[at] as number) >>> 0;
  return high === 0 ? low : (high >>> 0) * HIGH + low;
}

function signedAt(words: Int32Array, at: number): number {
  return (words[at + 1] as number) * HIGH + ((words[at] as number) >>> 0);
}

function timeMsAt(words: Int32Array, at: number): number {
  const seconds = (words[at + 1] as number) * HIGH + ((words[at] as number) >>> 0);
  return seconds * 1000 + (words[at + 2] as number) / 1e6;
}

export function toBigIntStats(record: StatRecord): BigIntStats {
  const aligned = record.byteOffset % 8 === 0 ? record : new Uint8Array(record);
  return bigIntStatsAt(new BigInt64Array(aligned.buffer, aligned.byteOffset, StatField.Count), 0);
}

/** As `toBigIntStats`, for a stat result that starts at `fields[at]`. */
export function bigIntStatsAt(fields: BigInt64Array, at: number): BigIntStats {
  BigStats ??= statsClass<bigint, BigIntStats>(true);
  const values: bigint[] = [];
  for (let field = at; field < at + StatField.Atime; field++) values.push(fields[field] as bigint);
  for (let field = at + StatField.Atime; field < at + StatField.Count; field += 2)
    values.push((fields[field] as bigint) * 1_000_000_000n + (fields[field + 1] as bigint));
  return new BigStats(...values);
}
