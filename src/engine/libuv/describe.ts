// What a descriptor is, learned without `fcntl` or `lseek`.

import type { BigIntStats } from 'node:fs';
import { codeOf } from '../../errors/system.js';
import type { Description } from '../contract/operation.js';
import { StatField, Trait } from '../contract/protocol.js';
import { fs } from './job.js';

const { O_WRONLY, O_RDWR, O_APPEND, O_DIRECT } = fs.constants;
const NS_PER_SECOND = 1_000_000_000n;

/** What Linux tells of an open descriptor; `undefined` elsewhere, and where the permission model hides it. */
export function procInfo(fd: number): { position: number; flags: number } | undefined {
  try {
    const [, position, flags] =
      /^pos:\s*(\d+)\nflags:\s*(\d+)/.exec(fs.readFileSync(`/proc/self/fdinfo/${fd}`, 'utf8')) ?? [];
    return flags === undefined ? undefined : { position: Number(position), flags: Number.parseInt(flags, 8) };
  } catch {
    return undefined;
  }
}

function kindTraits(fd: number, status: BigIntStats): number {
  if (status.isFile() || status.isBlockDevice()) return Trait.Disk | Trait.Seekable;
  if (status.isDirectory()) return Trait.Directory;
  if (status.isFIFO()) return Trait.Pipe;
  if (status.isSocket()) return Trait.Socket;
  if (process.getBuiltinModule('node:tty').isatty(fd)) return Trait.Terminal;
  return status.isCharacterDevice() ? Trait.Device | Trait.Seekable : Trait.Device;
}

function accessTraits(flags: number): number {
  const access = flags & (O_WRONLY | O_RDWR);
  return (
    (access === O_WRONLY ? 0 : Trait.Readable) |
    (access === 0 ? 0 : Trait.Writable) |
    (flags & O_APPEND ? Trait.Append : 0) |
    (flags & (O_DIRECT ?? 0) ? Trait.Direct : 0)
  );
}

/** An empty transfer fails if the descriptor is not open for it. On other kinds of file it could have an effect. */
function probeAccess(fd: number, kind: number): number {
  const allows = (transfer: typeof fs.readvSync): boolean => {
    try {
      if (kind & Trait.Disk) transfer(fd, [new Uint8Array(0)]);
      return true;
    } catch (error) {
      return codeOf(error) !== 'EBADF' && codeOf(error) !== 'EPERM';
    }
  };
  return (allows(fs.readvSync) ? Trait.Readable : 0) | (allows(fs.writevSync) ? Trait.Writable : 0);
}

/** `flags` are those that it was opened with, if that was here. */
export function describe(fd: number, status: BigIntStats, flags = procInfo(fd)?.flags): Description {
  const kind = kindTraits(fd, status);
  const access = flags === undefined ? probeAccess(fd, kind) : accessTraits(flags);
  return { traits: kind | access, sizeBytes: status.isFile() ? Number(status.size) : 0 };
}

export function fillStatRecord(record: Buffer, status: BigIntStats): void {
  const { dev, mode, nlink, uid, gid, rdev, blksize, ino, size, blocks } = status;
  const fields = [dev, mode, nlink, uid, gid, rdev, blksize, ino, size, blocks];
  for (const ns of [status.atimeNs, status.mtimeNs, status.ctimeNs, status.birthtimeNs]) {
    const fraction = ((ns % NS_PER_SECOND) + NS_PER_SECOND) % NS_PER_SECOND;
    fields.push((ns - fraction) / NS_PER_SECOND, fraction);
  }
  for (let field = 0; field < StatField.Count; field++) {
    record.writeBigInt64LE(BigInt.asIntN(64, fields[field] as bigint), field * 8);
  }
}
