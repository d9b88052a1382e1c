// What build tools do to a tree of packages, without changing it.

import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { dirname, join, relative, sep } from 'node:path';
import { checkEqual, codeOf, WrongResult } from '../common/errors.js';
import { sum } from '../common/statistics.js';
import { type Listing, readListing, type Tree, withoutMark } from '../common/tree.js';
import { type NameCalls, nameCalls, promisesApi } from '../contender/apis.js';
import type { Job } from '../contender/job.js';
import { runEach } from '../contender/load.js';
import { READ_FORMS } from './whole-file.js';

/** Keeping every result for the check would measure the growth of the heap. */
const KEEP_ONE_IN = 16;

interface Reading extends Tree {
  inFlight: number;
  encoding?: 'utf8';
  /** The program that empties the page cache first. */
  evict?: string;
}

export const readTree: Job<Reading> = {
  apis: Object.keys(READ_FORMS),
  async open(config, params) {
    const { root, inFlight, encoding, evict } = params;
    const { files } = readListing(params);
    const paths = files.map(({ name }) => join(root, name));
    const form = await READ_FORMS[config.api](config, paths, encoding);
    const chosen = Math.floor(Math.random() * Math.min(KEEP_ONE_IN, files.length));
    const kept = new Map<string, string | Uint8Array>();
    const check = (result: string | Uint8Array, key: number): void => {
      const content = typeof result === 'string' ? withoutMark(result) : result;
      checkEqual(paths[key], content.length, encoding ? files[key].textLength : files[key].sizeBytes);
      if (key % KEEP_ONE_IN === chosen) kept.set(paths[key], content);
    };
    return {
      reset: () => evict && execFileSync(evict, [root]),
      run: (meter) => runEach(meter, { count: files.length, inFlight }, form, check),
      check() {
        for (const [path, content] of kept) {
          const bytes = fs.readFileSync(path);
          const same =
            typeof content === 'string' ? content === withoutMark(`${bytes}`) : bytes.equals(content);
          if (!same) throw new WrongResult(`wrong data from ${path}`);
        }
      },
    };
  },
};

/** Goes into every folder as soon as it is found, which is the fastest way on a thread pool. */
async function walk(
  calls: NameCalls,
  folder: string,
  visit: (entry: fs.Dirent, path: string) => Promise<void> | undefined,
): Promise<void> {
  const pending: Promise<void>[] = [];
  for (const entry of await calls.readdir(folder, { withFileTypes: true })) {
    const path = folder + sep + entry.name;
    const visited = visit(entry, path);
    if (visited) pending.push(visited);
    if (entry.isDirectory()) pending.push(walk(calls, path, visit));
  }
  await Promise.all(pending);
}

function checkEntries(entries: fs.Dirent[], root: string, { files, folders }: Listing): void {
  const expected = new Set([...files.map(({ name }) => name), ...folders.map((name) => `${name}/`)]);
  for (const entry of entries) {
    const name = relative(root, join(entry.parentPath, entry.name)).replaceAll(sep, '/');
    if (!expected.delete(entry.isDirectory() ? `${name}/` : name)) throw new WrongResult(`listed ${name}`);
  }
  checkEqual('entries that were not listed', expected.size, 0);
}

/** fdir gives paths, and marks folders with a separator at the end. */
async function crawl(tree: Tree): ReturnType<Job<Tree>['open']> {
  const { fdir } = await import('fdir');
  let paths: string[] = [];
  return {
    async run(meter) {
      paths = await new fdir().withDirs().crawl(tree.root).withPromise();
      meter.operations = paths.length - 1;
    },
    check({ operations }) {
      const { files, folders } = readListing(tree);
      checkEqual('entries', operations, files.length + folders.length);
      checkEqual('folders', paths.filter((path) => path.endsWith(sep)).length - 1, folders.length);
    },
  };
}

/** With promises it is one recursive `readdir`. With callbacks, where that blocks on some versions, it is a walk. */
export const listTree: Job<Tree> = {
  apis: ['promises', 'callbacks', 'fdir'],
  async open(config, tree) {
    if (config.api === 'fdir') return crawl(tree);
    const { readdir } = await promisesApi(config);
    const calls = await nameCalls(config);
    let entries: fs.Dirent[] = [];
    return {
      async run(meter) {
        entries = [];
        if (config.api === 'callbacks') await walk(calls, tree.root, (entry) => void entries.push(entry));
        else entries = await readdir(tree.root, { recursive: true, withFileTypes: true });
        meter.operations = entries.length;
      },
      check: () => checkEntries(entries, tree.root, readListing(tree)),
    };
  },
};

export const statTree: Job<Tree> = {
  apis: ['ringio', 'promises', 'callbacks'],
  async open(config, tree) {
    const calls = await nameCalls(config);
    const ringio = config.api === 'ringio' ? await import('ringio') : undefined;
    let totalBytes = 0;
    return {
      async run(meter) {
        totalBytes = 0;
        const count = (stats: fs.Stats): void => {
          if (stats.isFile()) totalBytes += stats.size;
          meter.operations++;
        };
        if (ringio) for await (const { stats } of ringio.walk(tree.root, { stats: true })) count(stats);
        else await walk(calls, tree.root, async (_, path) => count(await calls.lstat(path)));
      },
      check(meter) {
        const { files, folders } = readListing(tree);
        checkEqual('entries', meter.operations, files.length + folders.length);
        checkEqual('total size', totalBytes, sum(files.map(({ sizeBytes }) => sizeBytes)));
      },
    };
  },
};

/** Where a resolver looks for `wanted` when the file `from` imports it: in each folder above, and then at the top. */
function placesFor(root: string, from: string, wanted: string): string[] {
  const places: string[] = [];
  for (let folder = dirname(from); folder !== '.'; folder = dirname(folder)) {
    places.push(join(root, folder, 'node_modules', wanted));
  }
  return [...places, join(root, wanted)];
}

/** Every fourth file imports another one. Most calls are misses. */
export const resolveModules: Job<Tree & { inFlight: number }> = {
  apis: ['promises', 'callbacks'],
  async open(config, params) {
    const { stat, realpath } = await nameCalls(config);
    const { files } = readListing(params);
    const imports = files
      .filter((_, index) => index % 4 === 0)
      .map(({ name }, index) => placesFor(params.root, name, files[(index * 7919) % files.length].name));
    const found: (string | undefined)[] = [];
    const promise = async (key: number): Promise<void> => {
      for (const place of imports[key]) {
        try {
          await stat(place);
        } catch (error) {
          if (codeOf(error) === 'ENOENT' || codeOf(error) === 'ENOTDIR') continue;
          throw error;
        }
        found[key] = await realpath(place);
        return;
      }
    };
    return {
      run: (meter) => runEach(meter, { count: imports.length, inFlight: params.inFlight }, { promise }),
      check() {
        for (const [key, places] of imports.entries()) {
          const expected = fs.realpathSync.native(places.find((place) => fs.existsSync(place)) ?? '');
          checkEqual('resolved path', found[key], expected);
        }
      },
    };
  },
};
