// What tells one version of a file from another (RFC 9110, section 8.8).

import { crc32 } from 'node:zlib';
import type { Fetched } from '../../engine/calls/fetch.js';
import { StatField } from '../../engine/contract/protocol.js';
import { type StatRecord, statField } from '../../engine/contract/stats.js';
import { SMALL_BYTES } from './chunk-buffers.js';

/** Nix gives every file 1970, buildpacks and zip files 1980, npm 1985, and Bazel the first day of 2000. */
const LAST_FIXED_SECONDS = Date.UTC(2000, 0, 2) / 1000;
/** Vercel gives every file this second, in 2018. */
const VERCEL_SECONDS = 1_540_000_000;

/** Whether a build tool made up the time, so that it stays the same from one release to the next. */
function isFixed(status: StatRecord, time: StatField.Mtime | StatField.Ctime): boolean {
  const seconds = statField(status, time);
  return seconds < LAST_FIXED_SECONDS || (seconds === VERCEL_SECONDS && statField(status, time + 1) === 0);
}

/** A file that is not as long as it claims is made up as it is read, and its times say nothing either. */
function hasTrueSize({ status, sizeBytes }: Fetched): boolean {
  return sizeBytes === statField(status, StatField.Size);
}

function timeOf(status: StatRecord, time: StatField): string {
  return `${statField(status, time).toString(36)}-${statField(status, time + 1).toString(36)}`;
}

/** Never in the future (section 8.8.2.1), or changes until then would be answered with 304. */
export function modifiedSecondsOf(file: Fetched): number | undefined {
  if (isFixed(file.status, StatField.Mtime) || !hasTrueSize(file)) return undefined;
  return Math.min(statField(file.status, StatField.Mtime), Math.floor(Date.now() / 1000));
}

/** It names the inode only as a last resort, so that the mirrors of a site agree. */
function versionOf(file: Fetched): string | undefined {
  const { status, contents } = file;
  if (!hasTrueSize(file)) return contents && `x${crc32(contents).toString(36)}`;
  const fixed = isFixed(status, StatField.Mtime);
  // A whole second comes from an archive or a `SOURCE_DATE_EPOCH`, which may be any time and need not move.
  if ((fixed || statField(status, StatField.Mtime + 1) === 0) && contents && contents.length <= SMALL_BYTES) {
    return `${statField(status, StatField.Mtime).toString(36)}-x${crc32(contents).toString(36)}`;
  }
  if (!fixed) return timeOf(status, StatField.Mtime);
  // In a read-only image, even the time of the last change is made up.
  if (isFixed(status, StatField.Ctime)) return undefined;
  return `${timeOf(status, StatField.Ctime)}-${statField(status, StatField.Ino).toString(36)}`;
}

/** Strong, since `If-Range` and `If-Match` accept no other. `suffix` is that of a precompressed copy. */
export function etagOf(file: Fetched, suffix: string): string | undefined {
  const version = versionOf(file);
  return version && `"${file.sizeBytes?.toString(36)}-${version}${suffix}"`;
}
