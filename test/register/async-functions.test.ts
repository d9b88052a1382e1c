import { beforeEach, test } from 'vitest';
import { needs } from '../support/platform.js';
import { expectLines } from './support.js';

beforeEach((context) => needs(context, 'addon', 'fifo'));

test('the promise forms are marked as async functions, as in Node', () =>
  expectLines(
    `const kinds = ['stat', 'readFile', 'writeFile', 'open', 'rm'].map((name) => fs.promises[name][Symbol.toStringTag]);
    fs.promises.stat(file).then(() => say(...new Set(kinds)));`,
    ['AsyncFunction'],
  ));
