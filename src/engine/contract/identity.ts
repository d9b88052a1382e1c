// Whether two stat results are of one file.

/** What tells files apart. `fs.BigIntStats` has these. */
export interface Identity {
  readonly dev: bigint;
  readonly ino: bigint;
  readonly birthtimeNs: bigint;
}

/**
 * On Windows 11 24H2, libuv 1.49 and 1.50 (Node 22.12 to 22.16, 23 and 24.0 to 24.1) give the volume's serial number
 * as `dev` only for a descriptor or through a link. For any other path they give half of the file's 128-bit ID,
 * which is 0 on NTFS: libuv's pull requests 4696 and 4698.
 */
function isDevUnreliable(): boolean {
  return process.platform === 'win32' && /^1\.(49|50)\./.test(process.versions.uv);
}

/** Where `dev` cannot tell volumes apart, the time of creation does: inode numbers repeat from one to the next. */
export function isSameIdentity(first: Identity, second: Identity): boolean {
  if (first.ino !== second.ino) return false;
  if (!isDevUnreliable()) return first.dev === second.dev;
  return (first.dev === second.dev && first.dev !== 0n) || first.birthtimeNs === second.birthtimeNs;
}

/** A key that is the same for each stat result of one file. */
export function identityOf({ dev, ino, birthtimeNs }: Identity): string {
  return `${isDevUnreliable() ? birthtimeNs : dev},${ino}`;
}
