// Which names the command serves: the library's rules, and one more choice for dotfiles.

import { IS_WINDOWS } from '../../http/base/platform.js';
import { confinePath, decodePath, splitTarget } from '../../http/request/path.js';

export type Dotfiles = 'all' | 'well-known' | 'none';

/** RFC 8615 gives it a meaning only at the root. */
const WELL_KNOWN = /^\/\.well-known(?=\/|$)/;

/** Whether `name`, a decoded path from the root, may be served. */
export function isAllowed(name: string, dotfiles: Dotfiles): boolean {
  const rest = dotfiles === 'well-known' ? name.replace(WELL_KNOWN, '') : name;
  try {
    confinePath(rest, dotfiles === 'all' ? 'allow' : 'ignore', IS_WINDOWS);
    return true;
  } catch {
    return false;
  }
}

/** The decoded path from the root that `url` stands for, unless it is refused. */
export function nameOf(url: string | undefined, dotfiles: Dotfiles): string | undefined {
  try {
    const name = confinePath(decodePath(splitTarget(url ?? '/')[0]), 'allow', IS_WINDOWS);
    return isAllowed(name, dotfiles) ? name : undefined;
  } catch {
    return undefined;
  }
}

/** Whether `url` leads into `/.well-known`, and through no other name that starts with a dot. */
export function isWellKnown(url = '/'): boolean {
  // Nearly every request ends at the first test.
  return /\/\.|%/.test(url) && WELL_KNOWN.test(nameOf(url, 'well-known') ?? '');
}
