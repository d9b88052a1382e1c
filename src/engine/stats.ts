import type { BigIntStats, Stats } from 'node:fs';
import { StatField } from './protocol.js';

/** A stat result as the engine gives it: `StatField.Count` little-endian 64-bit integers. */
export type StatRecord = Buffer;

export function newStatRecord(): StatRecord {
  return Buffer.allocUnsafe(StatField.Count * 8);
}

export function statField(record: StatRecord, field: StatField): number {
  const offset = field * 8;
  const high = field < StatField.Atime ? record.readUInt32LE(offset + 4) : record.readInt32LE(offset + 4);
  return high * 2 ** 32 + record.readUInt32LE(offset);
}

function statTimeMs(record: StatRecord, field: StatField): number {
  return statField(record, field) * 1000 + statField(record, field + 1) / 1e6;
}

/** The `S_IF…` constant of `fs.constants` that says what the file is. */
export function fileTypeOf(record: StatRecord): number {
  return statField(record, StatField.Mode) & 0o170000;
}

/** Two paths or descriptors name one file. */
export function isSameFile(first: StatRecord, second: StatRecord): boolean {
  const same = (field: StatField): boolean =>
    first.readBigUInt64LE(field * 8) === second.readBigUInt64LE(field * 8);
  return same(StatField.Dev) && same(StatField.Ino);
}

type Constructor<V, T> = new (...fields: V[]) => T;

let NumberStats: Constructor<number, Stats> | undefined;
let BigStats: Constructor<bigint, BigIntStats> | undefined;

/** Node's own classes. It does not export `BigIntStats`, and the exported `Stats` warns when called from Node 22 on. */
function statsClass<V, T>(bigint: boolean): Constructor<V, T> {
  const fs = process.getBuiltinModule('node:fs');
  if (!bigint) return fs.Stats.prototype.constructor as Constructor<V, T>;
  return fs.statSync(process.execPath, { bigint }).constructor as Constructor<V, T>;
}

export function toStats(record: StatRecord): Stats {
  NumberStats ??= statsClass<number, Stats>(false);
  const fields: number[] = [];
  // Node 26 takes each time as seconds and nanoseconds, as the record has them; earlier ones take milliseconds.
  const plainFields = NumberStats.length >= StatField.Count ? StatField.Count : StatField.Atime;
  for (let field = 0; field < plainFields; field++) fields.push(statField(record, field));
  for (let field = plainFields; field < StatField.Count; field += 2) fields.push(statTimeMs(record, field));
  return new NumberStats(...fields);
}

export function toBigIntStats(record: StatRecord): BigIntStats {
  BigStats ??= statsClass<bigint, BigIntStats>(true);
  const fields: bigint[] = [];
  for (let field = 0; field < StatField.Atime; field++) fields.push(record.readBigInt64LE(field * 8));
  for (let field = StatField.Atime; field < StatField.Count; field += 2) {
    fields.push(record.readBigInt64LE(field * 8) * 1_000_000_000n + record.readBigInt64LE(field * 8 + 8));
  }
  return new BigStats(...fields);
}
