export { copy } from './cp.js';
export { listTree } from './list-tree.js';
export { openFolder } from './opendir.js';
export { remove } from './rm.js';
