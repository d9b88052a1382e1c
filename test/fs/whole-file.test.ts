import * as nodeSync from 'node:fs';
import node from 'node:fs/promises';
import { Readable } from 'node:stream';
import { CancelToken, engineInfo } from 'ringio';
import ringio from 'ringio/fs';
import { describe, expect, test } from 'vitest';
import { twoEndedPipe } from '../support/any-pipe.js';
import { evaluate } from '../support/child.js';
import { pattern, rejection, tempFile, turn } from '../support/files.js';
import { isWindows, needs } from '../support/platform.js';
import { expectAllSame, expectSame } from './differential.js';

const { constants } = nodeSync;
const aborted = () => ({ signal: AbortSignal.abort('enough') });

describe('readFile', () => {
  test('gives what Node gives', () =>
    expectAllSame([
      (fs, at) => fs.readFile(at('file')),
      (fs, at) => fs.readFile(at('file'), 'hex'),
      (fs, at) => fs.readFile(at('file'), 'UTF-8'),
      (fs, at) => fs.readFile(at('file'), ''),
      (fs, at) => fs.readFile(at('file'), null),
      (fs, at) => fs.readFile(at('file'), () => {}),
      (fs, at) => fs.readFile(at('file'), { encoding: 'base64url', flag: 'r+' }),
      (fs, at) => fs.readFile(at('file'), { flag: 'a+' }),
      (fs, at) => fs.readFile(at('new'), { flag: 'w+' }),
      (fs, at) => fs.readFile(at('file'), { flag: 'w' }).catch((error) => error.code),
      (fs, at) => fs.readFile(at('file'), { flag: 'rb' }),
      (fs, at) => fs.readFile(at('file'), { buffer: Buffer.alloc(40) }),
      (fs, at) => fs.readFile(at('file'), 'buffer'),
      (fs, at) => fs.readFile(at('file'), 'klingon'),
      (fs, at) => fs.readFile(at('file'), 7),
      (fs, at) => fs.readFile(at('file'), aborted()),
      (fs, at) => fs.readFile(at('file'), { signal: null }),
      (fs, at) => fs.readFile(at('file'), { signal: 'stop' }),
      (fs, at) => fs.readFile(at('missing')),
      (fs, at) => fs.readFile(at('dir')),
      async (fs, at) => {
        await using handle = await node.open(at('file'));
        return await fs.readFile(handle);
      },
    ]));

  test('reads a large file, and refuses one over 2 GiB as Node does', async (context) => {
    const path = tempFile(pattern(3_000_000));
    expect((await ringio.readFile(path)).equals(pattern(3_000_000))).toBe(true);
    if (isWindows) context.skip('Windows would write out all 2 GiB');
    nodeSync.truncateSync(path, 2 ** 31);
    await expectSame((fs) => fs.readFile(path));
  });

  test('reads a file that claims to be empty', async (context) => {
    needs(context, 'proc');
    await expectSame((fs) => fs.readFile('/proc/version', 'utf8'));
  });

  test('is cancelled while it waits for a pipe, by a CancelToken too', async (context) => {
    needs(context, 'interruption');
    const token = new CancelToken();
    const reading = rejection(ringio.readFile(twoEndedPipe(), { signal: token }));
    await turn();
    token.cancel('enough');
    expect(await reading).toMatchObject({ name: 'AbortError', cause: 'enough' });
    expect(engineInfo().inFlight).toBe(0);
  });
});

describe.each(['writeFile', 'appendFile'])('%s', (name) => {
  test('writes what Node writes', async () => {
    const failing = async function* () {
      yield 'kept';
      throw new RangeError('from the source');
    };
    const cases = [
      () => ['héllo'],
      () => [''],
      () => ['6869', 'hex'],
      () => ['héllo', { encoding: 'latin1', mode: 0o600 }],
      () => [new Uint16Array([1, 2, 3]).subarray(1)],
      () => [new DataView(new Uint8Array([1, 2, 3]).buffer, 1)],
      () => [['a', Buffer.from('b'), [99]]],
      () => [['a', 5]],
      () => [Readable.from(['61', '62']), 'hex'],
      () => [failing()],
      () => ['x', { flag: 'r+' }],
      () => ['x', { flag: 'wx' }],
      () => ['x', { flag: 'r' }],
      () => ['x', { flag: 'wb' }],
      () => ['x', { flush: true }],
      () => ['x', { flush: 1 }],
      () => ['x', { mode: 'rw' }],
      () => ['x', { atomic: 'not an option here' }],
      () => ['x', 'klingon'],
      () => ['x', aborted()],
      () => [['x'], aborted()],
      ...[undefined, null, 5, {}, new ArrayBuffer(2)].map((data) => () => [data]),
    ];
    for (const args of cases)
      for (const file of ['file', 'new'])
        await expectSame((fs, at) => fs[name](at(file), ...args()), `${file} ${args} ${args()[0]}`);
    await expectAllSame([(fs, at) => fs[name](at('dir'), 'x'), (fs, at) => fs[name](at('no/file'), 'x')]);
  });

  test('fails on a full device as Node does', async (context) => {
    needs(context, 'proc');
    await expectAllSame([(fs) => fs[name]('/dev/full', 'x'), (fs) => fs[name]('/dev/full', ['x'])]);
  });
});

describe('copyFile', () => {
  test('takes modes and fails as Node does', async () => {
    const { COPYFILE_EXCL, COPYFILE_FICLONE } = constants;
    for (const mode of [undefined, null, 0, COPYFILE_EXCL, COPYFILE_FICLONE, 8, -1, 'x', {}])
      for (const to of ['new', 'file'])
        await expectSame((fs, at) => fs.copyFile(at('file'), at(to), mode), `${to} ${mode}`);
    await expectAllSame([
      (fs, at) => fs.copyFile(at('missing'), at('file')),
      (fs, at) => fs.copyFile(at('dir'), at('new')),
      (fs, at) => fs.copyFile(at('file'), at('dir')),
      (fs, at) => fs.copyFile(at('file'), at('no/new')),
      (fs, at) => fs.copyFile(at('file'), 5),
    ]);
  });

  test.for([0, 100, 600_000])(
    'of %d bytes gives the mode, and keeps links, as Node does',
    async (size, context) => {
      needs(context, 'permissions', 'symlinks');
      const targets = {
        new: () => {},
        longer: (at) => nodeSync.writeFileSync(at('to'), pattern(size + 9, 2)),
        dangling: (at) => nodeSync.symlinkSync('elsewhere', at('to')),
        itself: (at) => nodeSync.linkSync(at('from'), at('to')),
      };
      for (const mode of size > 100 ? [0o644, 0o466] : [0o644, 0o466, 0o4755])
        for (const [kind, prepare] of Object.entries(targets)) {
          const program = (fs, at) => {
            nodeSync.writeFileSync(at('from'), Buffer.from(pattern(size).toString('hex', 0, size / 2)));
            nodeSync.chmodSync(at('from'), mode);
            prepare(at);
            return fs.copyFile(at('from'), at('to'));
          };
          await expectSame(program, `${kind} ${mode.toString(8)}`);
        }
    },
  );
});

test('whole-file calls wait for each other when descriptors run out', async (context) => {
  needs(context, 'limits', 'addon');
  const count = await evaluate(
    `
    import * as fs from 'ringio/fs';
    const path = process.argv[1];
    const calls = Array.from({ length: 40 }, (_, index) => [
      fs.readFile(path), fs.copyFile(path, path + index), fs.writeFile(path + 'w' + index, 'x', { flush: index < 2 }),
    ]);
    console.log((await Promise.all(calls.flat())).length);`,
    { args: [tempFile(pattern(530_000))], limits: '-n 64' },
  );
  expect(count).toBe(120);
});
