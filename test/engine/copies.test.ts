import { expect, test } from 'vitest';
import { evaluate } from '../support/child.js';
import { tempFile } from '../support/files.js';

// The CommonJS build is a second copy of ringio, from the same package.
const COPIES = `
  import { createRequire } from 'node:module';
  import * as first from 'ringio';
  import firstFs from 'ringio/fs';
  const require = createRequire(process.cwd() + '/');
  const [second, secondFs] = [require('./dist/cjs-index.cjs'), require('./dist/cjs-fs.cjs')];
  const [, one, two] = process.argv;`;

test('two copies that are busy at once each get their own results, however little room they have', async () => {
  const source = `${COPIES}
    async function work(ringio, fs, path) {
      ringio.configure({ queueDepth: 2 });
      const file = await ringio.openRaw(path);
      const seen = new Set();
      await Promise.all(Array.from({ length: 50 }, async () => {
        for (let round = 0; round < 20; round++) {
          const view = Buffer.alloc(3);
          await file.readAt(view, 0);
          seen.add(view + ' ' + (await fs.stat(path)).size);
        }
      }));
      await file.close();
      return [...seen, ringio.engineInfo().inFlight];
    }
    console.log(JSON.stringify(await Promise.all([work(first, firstFs, one), work(second, secondFs, two)])));`;
  expect(await evaluate(source, { args: [tempFile('one'), tempFile('two, longer')] })).toEqual([
    ['one 3', 0],
    ['two 11', 0],
  ]);
});

test('the exit finishes the writes of both copies', async () => {
  const source = `${COPIES}
    first.writeFile(one, 'first');
    second.writeFile(two, 'second');
    process.on('exit', () => {
      const { readFileSync, writeSync } = require('node:fs');
      writeSync(1, JSON.stringify([one, two].map((path) => readFileSync(path, 'utf8'))));
    });
    await null;
    process.exit();`;
  expect(await evaluate(source, { args: [tempFile(), tempFile()] })).toEqual(['first', 'second']);
});
