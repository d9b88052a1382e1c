// Node goes through a tree by whole paths, as text, which it tidies with `path.join`. The engine goes by descriptors
// and bytes. These tell where the two would part, so that such a tree can be left to Node.

import { type BytePath, textOf } from '../../engine/contract/byte-path.js';

const { join } = process.getBuiltinModule('node:path');

/** Linux takes 4,095 bytes in a path, and 255 in a name. */
export const MAX_FOLDER_BYTES = 4095 - 256;

/** What Node puts before the names in `root`; `undefined` if it would drop a name for a '..', as a link may be. */
export function prefixOf(root: string): string | undefined {
  if (root === '' || /(^|\/)\.\.(\/|$)/.test(root.replace(/^(\.\.?(\/|$))*/, ''))) return undefined;
  return join(root, '_').slice(0, -1);
}

/** Whether a name still names its entry once it has been decoded. */
export function survivesAsText(name: BytePath): boolean {
  return !textOf(name).includes('\ufffd');
}
