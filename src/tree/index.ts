export { type CopyTreeOptions, copyTree } from './copy-tree.js';
export type { TreeEntry, TreeEntryWithStats } from './entry.js';
export { type RemoveTreeOptions, removeTree } from './remove-tree.js';
export type { TreeProgress } from './tree.js';
export { type WalkOptions, walk, walkBatches } from './walk.js';
