import fs from 'node:fs';
import { join } from 'node:path';
import { BLOCK_BYTES, LOG_CYCLE_LINES, logLines, MIB, pattern, scanFile } from '../common/data.mjs';
import { atExit } from './cleanup.mjs';

const QUICK_DIVISOR = 64;

/**
 * @param {string} path
 * @returns {void}
 */
function remove(path) {
  fs.rmSync(path, { recursive: true, force: true, maxRetries: 5 });
}

/**
 * Syncs the file too, so that writing it back disturbs no measurement.
 * @param {string} path
 * @param {number} count
 * @param {(index: number) => Uint8Array} chunkAt
 * @returns {void}
 */
function writeChunks(path, count, chunkAt) {
  const fd = fs.openSync(path, 'w');
  try {
    for (let index = 0; index < count; index++) fs.writeFileSync(fd, chunkAt(index));
    fs.fsyncSync(fd);
  } finally {
    fs.closeSync(fd);
  }
}

/** The files that workloads use, each made when first asked for and in the page cache when handed out. */
export class Fixtures {
  #divisor;

  /**
   * @param {string} parent
   * @param {{ keep: boolean, quick: boolean }} options
   */
  constructor(parent, { keep, quick }) {
    this.#divisor = quick ? QUICK_DIVISOR : 1;
    fs.mkdirSync(keep ? join(parent, 'ringio-bench') : parent, { recursive: true });
    this.dir = keep ? join(parent, 'ringio-bench') : fs.mkdtempSync(join(parent, 'ringio-bench-'));
    if (!keep) atExit(() => remove(this.dir));
  }

  /**
   * @param {number} amount
   * @returns {number} Less, in a quick run.
   */
  scaled(amount) {
    return Math.ceil(amount / this.#divisor);
  }

  /**
   * A file that holds the pattern.
   * @param {number} fullBytes
   * @returns {{ path: string, sizeBytes: number }}
   */
  file(fullBytes) {
    const sizeBytes = Math.ceil(this.scaled(fullBytes) / BLOCK_BYTES) * BLOCK_BYTES;
    const path = this.#cachedFile(`data-${sizeBytes}`, Math.ceil(sizeBytes / MIB), (index) =>
      pattern(Math.min(MIB, sizeBytes - index * MIB), index * MIB),
    );
    return { path, sizeBytes };
  }

  /**
   * A file to overwrite. It is never kept, and is filled block by block: after large writes or a read from the disk,
   * ext4 caches a file in large folios, which makes small overwrites several times slower for everybody.
   * @param {number} fullBytes
   * @returns {{ path: string, sizeBytes: number }}
   */
  writable(fullBytes) {
    const sizeBytes = this.scaled(fullBytes);
    const path = join(this.dir, 'writable');
    const block = pattern(BLOCK_BYTES);
    remove(path);
    writeChunks(path, sizeBytes / BLOCK_BYTES, () => block);
    return { path, sizeBytes };
  }

  /**
   * A folder of files named 0, 1, 2 and so on, which hold the pattern one after the other.
   * @param {number} fullCount
   * @param {number} sizeBytes
   * @returns {{ path: string, count: number, sizeBytes: number }}
   */
  folder(fullCount, sizeBytes) {
    const count = this.scaled(fullCount);
    const path = this.#once(`files-${count}-${sizeBytes}`, (draft) => {
      fs.mkdirSync(draft);
      for (let key = 0; key < count; key++) {
        fs.writeFileSync(join(draft, String(key)), pattern(sizeBytes, key * sizeBytes));
      }
    });
    for (let key = 0; key < count; key++) scanFile(join(path, String(key)), () => {});
    return { path, count, sizeBytes };
  }

  /**
   * @param {number} fullCount
   * @returns {number} A number of lines that is whole cycles of the log.
   */
  lineCount(fullCount) {
    return Math.ceil(this.scaled(fullCount) / LOG_CYCLE_LINES) * LOG_CYCLE_LINES;
  }

  /**
   * @param {number} fullCount
   * @returns {{ path: string, count: number }}
   */
  log(fullCount) {
    const count = this.lineCount(fullCount);
    const cycle = Buffer.from(logLines('\n').join(''));
    return { path: this.#cachedFile(`log-${count}`, count / LOG_CYCLE_LINES, () => cycle), count };
  }

  /** @returns {{ path: string, remove: () => void }} An empty folder. */
  scratch() {
    const path = fs.mkdtempSync(join(this.dir, 'scratch-'));
    return { path, remove: atExit(() => remove(path)) };
  }

  /**
   * @param {string} name
   * @param {number} count
   * @param {(index: number) => Uint8Array} chunkAt
   * @returns {string}
   */
  #cachedFile(name, count, chunkAt) {
    const path = this.#once(name, (draft) => writeChunks(draft, count, chunkAt));
    scanFile(path, () => {});
    return path;
  }

  /**
   * Makes a fixture under another name first, so that an interrupted run keeps no half of one.
   * @param {string} name
   * @param {(draft: string) => void} make
   * @returns {string}
   */
  #once(name, make) {
    const path = join(this.dir, name);
    if (!fs.existsSync(path)) {
      remove(`${path}.draft`);
      make(`${path}.draft`);
      fs.renameSync(`${path}.draft`, path);
    }
    return path;
  }
}
