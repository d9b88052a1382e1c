export { type CopyFileOptions, copyFile } from './copy-file.js';
export type { WholeFileTarget } from './options.js';
export { type ReadFileOptions, readFile } from './read-file.js';
export {
  type AppendFileOptions,
  appendFile,
  type WriteFileData,
  type WriteFileOptions,
  writeFile,
} from './write-file.js';
