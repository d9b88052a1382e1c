// From what a client sent to a path that cannot leave the root. Nothing here touches the disk.

import { httpError } from '../base/http-error.js';
import type { Settings } from '../base/options.js';
import { IS_WINDOWS } from '../base/platform.js';

/** Names that need no decoding or normalising, and of which none starts with a dot: nearly every request. */
const PLAIN_PATH = /^(?:\/[\w@+-][\w.@+-]*)*\/?$/;
const SCHEME_AND_HOST = /^[a-z][a-z\d+.-]*:\/\/[^/?#]*/i;
/** What `serve-static` encodes, and the backslash, which browsers take for a slash. */
const UNSAFE_IN_LOCATION = /[^\w!$&'()*+,./:;=?@[\]^|~%-]+|%(?![\da-f]{2})/gi;

/** Windows opens a device for these in any folder, whatever extension follows. */
const WINDOWS_DEVICE = /^(?:con|prn|aux|nul|conin\$|conout\$|(?:com|lpt)[\d¹²³]) *(?:\.|$)/i;
/** A colon names a drive or a stream, and a last dot or space is dropped, which would make `.. ` the parent. */
const WINDOWS_SYNTAX = /[:*?"<>|]|[^ -\uffff]|[. ]$/;
/** An 8.3 alias, as `GIT~1` is for `.git`. */
const WINDOWS_SHORT_NAME = /^(?=[^.]{3,8}(?:\.[^.]{1,3})?$)[^.]+~\d+(?:\.|$)/;

/** The path and the query of a request target, which a proxy's client sends with a scheme and host in front. */
export function splitTarget(target: string): [path: string, query: string] {
  const local = target.startsWith('/') ? target : target.replace(SCHEME_AND_HOST, '');
  const fragmentAt = local.indexOf('#');
  const sent = fragmentAt < 0 ? local : local.slice(0, fragmentAt);
  const queryAt = sent.indexOf('?');
  return queryAt < 0 ? [sent || '/', ''] : [sent.slice(0, queryAt) || '/', sent.slice(queryAt)];
}

/** An encoded slash is refused, since a router or proxy in front did not take it for a separator. */
export function decodePath(path: string): string {
  if (!path.includes('%')) return path;
  if (/%2f/i.test(path)) throw httpError(403);
  try {
    return decodeURIComponent(path);
  } catch {
    throw httpError(400);
  }
}

export function checkDotfile(name: string, dotfiles: Settings['dotfiles'], windows: boolean): void {
  if (dotfiles === 'allow') return;
  if (name.startsWith('.') || (windows && WINDOWS_SHORT_NAME.test(name))) {
    throw httpError(dotfiles === 'deny' ? 403 : 404);
  }
}

/**
 * Gives `path` with no empty or dot segment and a slash before each name, and keeps a last slash. Throws an
 * `HttpError` if it climbs out, or holds a name that must not reach the system.
 */
export function confinePath(path: string, dotfiles: Settings['dotfiles'], windows: boolean): string {
  if (!windows && PLAIN_PATH.test(path)) return path;
  if (path.includes('\0')) throw httpError(400);
  if (path.includes('\\')) throw httpError(403);
  const names: string[] = [];
  for (const name of path.split('/')) {
    if (name === '' || name === '.') continue;
    if (name !== '..') names.push(name);
    else if (names.pop() === undefined) throw httpError(403);
  }
  let confined = '';
  for (const name of names) {
    if (windows && (WINDOWS_DEVICE.test(name) || WINDOWS_SYNTAX.test(name))) throw httpError(403);
    checkDotfile(name, dotfiles, windows);
    confined += `/${name}`;
  }
  return path.endsWith('/') ? `${confined}/` : confined;
}

/** As `confinePath`, for a file's path below the root instead of a URL's. On Windows, it may hold backslashes. */
export function confineFilePath(path: string, dotfiles: Settings['dotfiles']): string {
  return confinePath(`/${IS_WINDOWS ? path.replaceAll('\\', '/') : path}`, dotfiles, IS_WINDOWS);
}

/** The `Location` of `target` with a slash added. It starts with exactly one, as two would name another host. */
export function folderLocation(target: string): string {
  const [path, query] = splitTarget(target);
  const location = `/${path}/`.replace(/^\/+/, '/') + query;
  return location.toWellFormed().replace(UNSAFE_IN_LOCATION, encodeURIComponent);
}
