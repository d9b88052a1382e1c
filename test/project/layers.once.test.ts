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
  native: [['core'], ['posix', 'windows'], ['linux'], ['binding']],
};

function usesIn(top, file) {
  const text = readFileSync(join(root, top, file), 'utf8');
  if (top === 'native') return [...text.matchAll(/#include "([^"]+\/[^"]+)"/g)].map(([, path]) => path);
  const imports = [...text.matchAll(/(?:from |import ?\(?)'(\.[^']+)'/g)];
  return imports.map(([, path]) => posix.join(posix.dirname(file), path).replace(/\.js$/, '.ts'));
}

test.for(Object.entries(LAYERS))('imports in %s point only down the layers', ([top, rows]) => {
  const folderOf = (path) => path.split('/')[0];
  const rowOf = (path) => rows.findIndex((row) => row.includes(folderOf(path)));
  const files = readdirSync(join(root, top), { recursive: true })
    .map((file) => file.replaceAll('\\', '/'))
    .filter((file) => /\.(ts|cc|h)$/.test(file) && folderOf(file) !== 'vendor');
  expect(
    files.filter((file) => rowOf(file) < 0),
    'files in no layer',
  ).toEqual([]);
  const uses = files.flatMap((file) => usesIn(top, file).map((used) => [file, used]));
  expect(uses.length).toBeGreaterThan(files.length / 2);
  expect(
    uses.filter(([file, used]) => folderOf(file) !== folderOf(used) && rowOf(used) >= rowOf(file)),
  ).toEqual([]);
});
