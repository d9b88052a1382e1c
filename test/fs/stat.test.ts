import * as nodeSync from 'node:fs';
import node from 'node:fs/promises';
import ringio from 'ringio/fs';
import { expect, test } from 'vitest';
import { tempDir, tempFile } from '../support/files.js';
import { needs } from '../support/platform.js';
import { expectAllSame } from './differential.js';

const aborted = () => ({ signal: AbortSignal.abort('enough') });

test("stat and lstat give Node's own classes and values", async () => {
  const path = tempFile('abc');
  nodeSync.utimesSync(path, 1.5, 1234567890.123456);
  for (const options of [undefined, {}, { bigint: true }, { bigint: false }, { bigint: 1 }])
    for (const name of ['stat', 'lstat']) {
      const [ours, nodes] = [await ringio[name](path, options), await node[name](path, options)];
      expect(Object.getPrototypeOf(ours)).toBe(Object.getPrototypeOf(nodes));
      expect(ours).toStrictEqual(nodes);
      expect(ours.mtime).toEqual(nodes.mtime);
    }
});

test('stat follows a link, and lstat does not', async (context) => {
  needs(context, 'symlinks');
  const link = tempFile();
  nodeSync.symlinkSync(tempFile('abc'), link);
  expect([(await ringio.stat(link)).isFile(), (await ringio.lstat(link)).isSymbolicLink()]).toEqual([
    true,
    true,
  ]);
});

test('hundreds of stat and lstat calls at once each get their own answer', async (context) => {
  needs(context, 'symlinks', 'proc');
  const dir = tempDir();
  nodeSync.writeFileSync(`${dir}/file`, 'abc');
  nodeSync.symlinkSync('file', `${dir}/link`);
  nodeSync.symlinkSync('/proc/version', `${dir}/to-another-mount`);
  const names = ['file', 'link', 'to-another-mount', 'missing', 'file/below', '.'];
  const answers = (fs) =>
    Promise.all(
      Array.from({ length: 360 }, (_, index) =>
        fs[index % 12 < 6 ? 'stat' : 'lstat'](`${dir}/${names[index % 6]}`).then(
          ({ dev, ino, mode, size }) => [dev, ino, mode, size],
          ({ message }) => message,
        ),
      ),
    );
  // The engine learns from the first call what kind of mount this is.
  await ringio.stat(`${dir}/file`);
  expect(await answers(ringio)).toEqual(await answers(node));
});

test('stat and lstat succeed and fail as in Node', () =>
  expectAllSame([
    (fs, at) => fs.stat(at('missing')),
    (fs, at) => fs.stat(at('missing'), { bigint: true }),
    (fs, at) => fs.stat(at('missing'), { throwIfNoEntry: false }),
    (fs, at) => fs.stat(at('missing'), aborted()),
    (fs, at) => fs.stat(at('file'), null),
    (fs, at) => fs.stat(at('file/below')),
    (fs, at) => fs.lstat(Buffer.from(at('missing'))),
  ]));
