import { type Identity, isSameIdentity } from './identity.js';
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

/** The `S_IF…` constant of `fs.constants` that says what the file is. */
export function fileTypeOf(record: StatRecord): number {
  return statField(record, StatField.Mode) & 0o170000;
}

export function identityIn(record: StatRecord): Identity {
  const at = (field: number): bigint => record.readBigInt64LE(field * 8);
  const birthtimeNs = at(StatField.Birthtime) * 1_000_000_000n + at(StatField.Birthtime + 1);
  return { dev: at(StatField.Dev), ino: at(StatField.Ino), birthtimeNs };
}

/** Two paths or descriptors name one file. */
export function isSameFile(first: StatRecord, second: StatRecord): boolean {
  return isSameIdentity(identityIn(first), identityIn(second));
}
