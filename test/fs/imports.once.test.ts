import { readFileSync } from 'node:fs';
import { join, posix } from 'node:path';
import { expect, test } from 'vitest';
import { root } from '../support/child.js';

test('ringio/fs loads none of the raw, buffered, text and atomic files', () => {
  const loaded = new Set(['fs/index.ts']);
  for (const file of loaded) {
    const text = readFileSync(join(root, 'src', file), 'utf8');
    for (const [, path] of text.matchAll(/^import (?!type )[^;]*?'(\.[^']+)\.js';/gm))
      loaded.add(`${posix.join(posix.dirname(file), path)}.ts`);
  }
  expect(loaded).toContain('file/whole/write.ts');
  expect(
    [...loaded].filter((file) => /^text\/|^file\/(buffered|atomic)\/|raw-(core|file)/.test(file)),
  ).toEqual([]);
});

test('the built ringio/fs is three files until a call on a tree is made', () => {
  const importsOf = (file) =>
    [...readFileSync(join(root, 'dist', file), 'utf8').matchAll(/(?:from|^import) ["']\.\/(.+?)["']/gm)].map(
      ([, name]) => name,
    );
  const loaded = new Set(['fs.js']);
  for (const file of loaded) for (const name of importsOf(file)) loaded.add(name);
  expect([...loaded].sort()).toEqual(['fs.js', 'part-core.js', 'part-fs.js']);
});
