import node from 'node:fs';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import promises from 'ringio/fs';
import ringio, * as named from 'ringio/fs/callbacks';
import { beforeEach, describe, expect, test } from 'vitest';
import { makeRandomTree, SEEDS } from '../fs/random-tree.js';
import { pattern, tempDir, tempFile } from '../support/files.js';
import { needs } from '../support/platform.js';
import { answer, argumentLists, expectSame, show } from './differential.js';

const NODE_MAJOR = Number.parseInt(process.versions.node, 10);

test("it has every export of node:fs, with Node's names, lengths and hints for promisify", async () => {
  expect(Object.keys(ringio).sort()).toEqual(Object.keys(node).sort());
  expect(Object.keys(named).sort()).toEqual(Object.keys(await import('node:fs')).sort());
  const ours = Object.keys(named).filter((name) => name !== 'default' && named[name] !== node[name]);
  expect(ours).toEqual(expect.arrayContaining(['readFile', 'stat', 'createReadStream', 'promises']));
  const marks = (fn) => [fn.name, fn.length, Object.getOwnPropertySymbols(fn).map((key) => fn[key])];
  for (const name of ours) {
    expect(named[name], name).toBe(ringio[name]);
    if (name !== 'promises') expect(marks(ringio[name]), name).toEqual(marks(node[name]));
  }
  expect(marks(ringio.realpath.native)).toEqual(marks(node.realpath.native));
  expect(ringio.promises).toBe(promises);
});

test('a promisified read gives its count and buffer, on any backend', async () => {
  const fd = await promisify(ringio.open)(tempFile('text'));
  const outcome = await promisify(ringio.read)(fd, Buffer.alloc(4), 0, 4, 0);
  await promisify(ringio.close)(fd);
  expect(outcome).toEqual({ bytesRead: 4, buffer: Buffer.from('text') });
});

describe('on the engine', () => {
  beforeEach((context) => needs(context, 'addon', 'symlinks'));

  const PLACES = [
    'file',
    'file/',
    'file/.',
    'dir',
    'new',
    'no/new',
    'link',
    'link/../file',
    'dangling',
    'loop',
  ];
  const ENCODINGS = [undefined, null, 'buffer', 'hex', { encoding: 'latin1' }, 'no', 5];
  const ABORTED = { signal: AbortSignal.abort('enough') };
  const WRITING = [
    null,
    'hex',
    { flag: 'wx' },
    { flag: 'r' },
    { mode: 0o600, flush: true },
    { mode: 'x' },
    ABORTED,
  ];
  const DATA = ['é61', new Uint16Array([1, 2]), '', ['a'], 5];
  const STATUS = [undefined, { bigint: true }, { throwIfNoEntry: false }, ABORTED];

  /** By function: its plain arguments after the path, and then choices for each. '@' stands for the folder. */
  const CALLS = {
    access: [[], [0, 1, 7, 8, null, 'r']],
    appendFile: [['more'], DATA, WRITING],
    chmod: [[0o700], ['600', -1, null]],
    chown: [
      [1234, -1],
      [0, -2],
      [1234, 'x'],
    ],
    copyFile: [['@new'], ['@file', '@dir', '@dangling', '@no/new', '@link/copy', 5], [null, 1, 2, 8]],
    cp: [['@copy'], ['@copy', '@file'], [undefined, null, { recursive: true }, { force: 1 }]],
    link: [['@new'], ['@file', null]],
    lstat: [[], STATUS],
    mkdir: [[], [undefined, null, 0o700, '700', { recursive: true }, { recursive: 1 }, { mode: null }]],
    opendir: [[], [undefined, null, 'buffer', { bufferSize: 1 }, { recursive: true }]],
    readdir: [[], [...ENCODINGS, { withFileTypes: true }, { recursive: 0 }, { recursive: null }]],
    readFile: [
      [],
      [...ENCODINGS, 'utf8', { flag: 'a+' }, { flag: '' }, { flag: 'no' }, { signal: null }, ABORTED],
    ],
    readlink: [[], ENCODINGS],
    realpath: [[], ENCODINGS],
    'realpath.native': [[], ENCODINGS],
    rename: [['@new'], ['@dir', '@file', undefined]],
    rm: [[], [undefined, null, { force: true }, { recursive: true }, { recursive: 1 }]],
    rmdir: [[], [undefined, {}, 5]],
    stat: [[], STATUS],
    symlink: [['@new'], ['@new', '@file'], [null, 'dir', 'no', 5]],
    unlink: [[], [1]],
    utimes: [
      [1, 2],
      [new Date(5), '3', null],
      [1.5, {}],
    ],
    writeFile: [['text'], DATA, WRITING],
  };

  /** Times and inodes differ from one run to the next, and a `Dir` has to be read. */
  async function comparable(outcome) {
    const value = outcome.results?.[1];
    if (value instanceof node.Dir) {
      outcome.results[1] = [];
      for await (const entry of value) outcome.results[1].push(entry);
    } else if (value?.ino !== undefined)
      outcome.results[1] = [value.constructor.name, value.mode, value.size];
    return outcome;
  }

  function expectSameCall(name: string, args: unknown[]) {
    return expectSame(
      async (fs, at) => {
        node.symlinkSync('dir', at('link'));
        node.symlinkSync('nowhere', at('dangling'));
        node.symlinkSync('loop', at('loop'));
        const placed = args.map((arg) => (typeof arg === 'string' ? arg.replace('@', `${at('')}/`) : arg));
        const fn = name === 'realpath.native' ? fs.realpath.native : fs[name];
        const outcome = await comparable(await answer(fn, ...placed));
        // Those of `rm` and `cp` are made in JavaScript.
        return name === 'rm' || name === 'cp' ? { ...outcome, hasFrames: undefined } : outcome;
      },
      show(name, args),
    );
  }

  test.for(Object.entries(CALLS))('%s answers as in Node', async ([name, [plain, ...choices]]) => {
    expect(await expectSameCall(name, ['@file', ...plain]), 'it uses the engine').toBe(true);
    for (const place of PLACES) await expectSameCall(name, [`@${place}`, ...plain]);
    for (const path of [undefined, null, {}, 'a\0b', new URL('https://example.com/')])
      await expectSameCall(name, [path, ...plain]);
    const places = { readdir: ['@'], opendir: ['@'], readlink: ['@link'], mkdir: ['@new', '@no/new'] }[name];
    for (const args of argumentLists(places ?? ['@file'], ...choices)) await expectSameCall(name, args);
    await expectSame(async (fs, at) => (fs[name] ?? fs.realpath.native)(at('file'), ...plain, 'no function'));
  });

  test('paths may be Buffers, URLs and descriptors, and files large', async () => {
    for (const form of [Buffer.from, pathToFileURL]) {
      for (const name of ['readFile', 'realpath', 'unlink', 'readdir'])
        await expectSame((fs, at) => answer(fs[name], form(at('file'))), `${name} ${form.name}`);
    }
    await expectSame(async (fs, at) => {
      const fd = node.openSync(at('file'), 'r+');
      return [
        await answer(fs.writeFile, fd, 'new'),
        await answer(fs.readFile, fd),
        await answer(fs.close, fd),
      ];
    });
    const [path, data] = [tempFile(), pattern(9 << 20)];
    expect((await answer(ringio.writeFile, path, data)).results).toEqual([null]);
    expect((await answer(ringio.copyFile, path, `${path}2`)).results).toEqual([null]);
    expect((await answer(ringio.readFile, `${path}2`)).results[1].equals(data)).toBe(true);
  });

  test.for([undefined, { bigint: true }])("stat gives Node's own Stats with %j", async (options) => {
    const path = tempFile('text');
    expect(await answer(ringio.stat, path, options)).toStrictEqual(await answer(node.stat, path, options));
  });

  test.for(SEEDS)("a recursive readdir has Node's order, with seed %d", async (seed) => {
    const root = `${tempDir()}/tree`;
    makeRandomTree(root, seed);
    for (const path of [root, `${root}/missing`]) {
      for (const withFileTypes of [false, true]) {
        const used = await expectSame((fs) => answer(fs.readdir, path, { recursive: true, withFileTypes }));
        expect(used).toBe(NODE_MAJOR >= 24);
      }
    }
  });
});
