export type { TreeEntry, TreeEntryWithStats } from './base/entry.js';
export type { TreeProgress } from './base/tree.js';
export { type CopyTreeOptions, copyTree } from './copy/copy-tree.js';
export { type RemoveTreeOptions, removeTree } from './remove/remove-tree.js';
export { type WalkOptions, walk, walkBatches } from './walk/walk.js';
