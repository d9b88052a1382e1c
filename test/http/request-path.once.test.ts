import { posix, win32 } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { confinePath, folderLocation } from '../../src/http/request/path.js';

function outcome(path, dotfiles, windows) {
  try {
    return confinePath(path, dotfiles, windows);
  } catch (error) {
    return error.status;
  }
}

const pieces = [
  '/',
  '/',
  '/',
  '.',
  '..',
  'a',
  '\\',
  ' ',
  ':',
  'C:',
  '\0',
  'nul',
  '~1',
  '\n',
  '%',
  '<',
  '"',
  'é',
];
const paths = fc.array(fc.constantFrom(...pieces), { maxLength: 10 }).map((parts) => parts.join(''));

test('device names, streams, drives and names that Windows trims are refused there, and only there', () => {
  const devices = ['NUL', 'con.txt', 'Aux .tar.gz', 'COM1', 'lpt²', 'CONIN$', 'prn/a'];
  for (const name of [...devices, 'a.txt::$DATA', 'a:b', 'C:/x', 'a.txt.', 'a.txt ', 'a*', 'a<', 'a\x01']) {
    expect(outcome(`/dir/${name}`, 'allow', true), name).toBe(403);
    expect(outcome(`/dir/${name}`, 'allow', false), name).toBe(`/dir/${name}`);
  }
  expect(outcome('/.. /x', 'allow', true)).toBe(403);
  for (const name of ['console.js', 'null', 'com10', 'a.con', '😀']) {
    expect(outcome(`/${name}`, 'ignore', true)).toBe(`/${name}`);
  }
});

test('on Windows a short name counts as a dotfile, since it may be one', () => {
  for (const path of ['/GIT~1/config', '/ENV~1', '/env~1.loc']) {
    expect([outcome(path, 'ignore', true), outcome(path, 'deny', true)]).toEqual([404, 403]);
    expect([outcome(path, 'allow', true), outcome(path, 'ignore', false)]).toEqual([path, path]);
  }
  for (const path of ['/vendors~1.chunk.js', '/a~b.js']) expect(outcome(path, 'ignore', true)).toBe(path);
});

test('whatever path is accepted is below the root, and the system has nothing left to fold', () => {
  const property = fc.property(paths, fc.boolean(), fc.boolean(), (path, windows, hidden) => {
    const name = outcome(path, hidden ? 'ignore' : 'allow', windows);
    if (typeof name === 'number') return [400, 403, 404].includes(name);
    const { normalize, sep } = windows ? win32 : posix;
    const joined = `${sep}root${name.replaceAll('/', sep)}`;
    return /^(\/|$)/.test(name) && normalize(joined) === joined && !(hidden && name.includes('/.'));
  });
  expect(fc.check(property, { numRuns: 3000 }).counterexample).toBeNull();
});

test('a redirect stays on its host and holds no markup or control character', () => {
  const property = fc.property(paths, paths, (path, query) => {
    const location = folderLocation(`/${path}?${query}\ud800`);
    return new URL(location, 'http://own.test').host === 'own.test' && /^[^\s<>"'\\\0]+$/.test(location);
  });
  expect(fc.check(property, { numRuns: 1000 }).counterexample).toBeNull();
});
