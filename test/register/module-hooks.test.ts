import { beforeEach, test } from 'vitest';
import { needs } from '../support/platform.js';
import { expectLines } from './support.js';

beforeEach((context) => needs(context, 'addon', 'fifo'));

test('a module hook may call rm', () =>
  expectLines(
    `fs.writeFileSync(at('hooks.mjs'), \`import { rm } from 'node:fs/promises';
      export async function load(url, context, next) {
        await rm(new URL('stale', import.meta.url), { force: true });
        return next(url, context);
      }\`);
    fs.writeFileSync(at('one.mjs'), 'export default 1');
    process.noDeprecation = true;
    require('node:module').register('file://' + at('hooks.mjs'));
    import(at('one.mjs')).then((one) => fs.stat(file, () => say(one.default)));`,
    ['1'],
  ));

test('rm works while the functions that read modules are stubs', () =>
  expectLines(
    `const { readFileSync } = fs;
    fs.readFileSync = () => '';
    fs.promises.readFile = async () => '';
    fs.rm(file, (error) => {
      fs.readFileSync = readFileSync;
      say(String(error), fs.existsSync(file));
    });`,
    ['null false'],
  ));
