import { beforeEach, test } from 'vitest';
import { needs } from '../support/platform.js';
import { expectLines } from './support.js';

beforeEach((context) => needs(context, 'addon', 'fifo'));

test.for([
  ['the executable is gone', `process.execPath = at('gone');`],
  ['statSync is a stub', 'fs.statSync = () => ({});'],
])('stats as bigints, and realpath through a link, work when %s', ([, change]) =>
  expectLines(
    `${change}
    fs.symlinkSync(file, at('link'));
    fs.realpath(at('link'), (error, path) => fs.stat(path, { bigint: true }, (error, stats) => say(stats.size)));`,
    ['10'],
  ),
);
