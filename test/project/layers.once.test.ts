import { readdirSync, readFileSync } from 'node:fs';
import { join, posix } from 'node:path';
import { expect, test } from 'vitest';
import { root } from '../support/child.js';

// From the bottom up. A folder may use itself and the rows before its own.
const LAYERS = {
  src: [
    ['errors'],
    ['addon'],
    ['task'],
    ['cancel'],
    ['engine'],
    ['file'],
    ['text'],
    ['stdio'],
    ['streams'],
    ['tree'],
    ['fs', 'http'],
    ['callbacks'],
    ['cli', 'register', 'index.ts'],
  ],
  'src/engine': [['contract'], ['native', 'libuv'], ['scheduler'], ['calls']],
  'src/file': [
    ['bytes'],
    ['scheduling'],
    ['base'],
    ['raw', 'foreign'],
    ['buffered'],
    ['duplex', 'memory', 'whole'],
    ['atomic'],
    ['functions'],
    ['index.ts'],
  ],
  'src/http': [
    ['base'],
    ['request'],
    ['files'],
    ['response'],
    ['exchange.ts'],
    ['send-file.ts', 'serve-static.ts'],
    ['index.ts'],
  ],
  'src/cli': [['common'], ['copy', 'serve', 'info.ts'], ['main.ts']],
  native: [['core', 'libc'], ['posix', 'windows'], ['linux'], ['binding']],
};

function usesIn(top, file) {
  const text = readFileSync(join(root, top, file), 'utf8');
  if (top === 'native') return [...text.matchAll(/#include "([^"]+\/[^"]+)"/g)].map(([, path]) => path);
  const imports = [...text.matchAll(/(?:from |import ?\(?)'(\.[^']+)'/g)];
  return imports.map(([, path]) => posix.join(posix.dirname(file), path).replace(/\.js$/, '.ts'));
}

/** Each file below `top`, with those below `top` that it imports, types included. */
function graphOf(top) {
  const files = readdirSync(join(root, top), { recursive: true })
    .map((file) => file.replaceAll('\\', '/'))
    .filter((file) => /\.(ts|cc|h)$/.test(file) && !file.startsWith('vendor/'));
  return new Map(files.map((file) => [file, usesIn(top, file).filter((used) => !used.startsWith('../'))]));
}

/** The files that lead back to themselves. */
function circlesIn(graph) {
  return [...graph.keys()].filter((file) => {
    const reached = new Set(graph.get(file));
    for (const each of reached) for (const used of graph.get(each) ?? []) reached.add(used);
    return reached.has(file);
  });
}

test.for(Object.entries(LAYERS))('imports in %s point only down the layers', ([top, rows]) => {
  const folderOf = (path) => path.split('/')[0];
  const rowOf = (path) => rows.findIndex((row) => row.includes(folderOf(path)));
  const graph = graphOf(top);
  expect(
    [...graph.keys()].filter((file) => rowOf(file) < 0),
    'files in no layer',
  ).toEqual([]);
  const uses = [...graph].flatMap(([file, all]) => all.map((used) => [file, used]));
  expect(uses.length).toBeGreaterThan(graph.size / 2);
  expect(
    uses.filter(([file, used]) => folderOf(file) !== folderOf(used) && rowOf(used) >= rowOf(file)),
  ).toEqual([]);
});

test.for(['src', 'native', 'bench'])('no files in %s import each other in a circle', (top) => {
  expect(circlesIn(graphOf(top))).toEqual([]);
});

test('a circle through several files is found', () => {
  const graph = new Map(Object.entries({ a: ['b'], b: ['c'], c: ['a', 'd'], d: [], e: ['a'] }));
  expect(circlesIn(graph)).toEqual(['a', 'b', 'c']);
});
