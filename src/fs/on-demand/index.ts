export { copy } from './cp.js';
export { openFolder } from './opendir.js';
export { remove } from './rm.js';
