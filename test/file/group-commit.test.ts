import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import * as handles from '../../src/fs/index.js';
import { CancelToken, open, openRaw, openText } from '../../src/index.js';
import { Future } from '../../src/task/future.js';
import { evaluate, runNode } from '../support/child.js';
import { rejection, tempFile } from '../support/files.js';
import { watchOperations } from '../support/operations.js';
import { needs } from '../support/platform.js';
import { program } from '../support/program.js';

const bytes = (text: string) => Buffer.from(text);
const content = (path: string) => readFileSync(path, 'utf8');

const OBJECTS = [
  ['a raw file', openRaw, bytes],
  ['a buffered file', open, bytes],
  ['a text file', openText, String],
];

/** Stands in for the next sync. `begun` says that it was asked for, and the test settles `result`. */
function holdSync(syncs) {
  const result = new Future<number>();
  const begun = new Promise<void>((resolve) => {
    syncs.mockImplementationOnce(() => {
      resolve();
      return result;
    });
  });
  return { begun, result };
}

describe.for([...OBJECTS, ['a handle', handles.open, bytes]])('%s that appends', ([kind, openFile, data]) => {
  async function setUp(context) {
    if (kind === 'a handle') needs(context, 'addon');
    const path = tempFile('');
    const file = await openFile(path, 'a');
    context.onTestFinished(() => file.close());
    return { path, file, ...watchOperations() };
  }

  test('serves 64 writers with a few system calls a round, and answers none before its record is synced', async (context) => {
    const { path, file, log } = await setUp(context);
    const syncedBytes = () =>
      log.slice(0, log.lastIndexOf('datasync') + 1).reduce((sum, entry) => sum + (Number(entry) || 0), 0);
    let called = '';
    const early = [];
    async function writer(id: number) {
      for (let round = 0; round < 10; round++) {
        const record = `${id} ${round}\n`;
        called += record;
        const end = called.length;
        await file.write(data(record));
        await file.datasync();
        if (syncedBytes() < end) early.push(record);
      }
    }
    await Promise.all(Array.from({ length: 64 }, (_, id) => writer(id)));
    expect([content(path), early]).toEqual([called, []]);
    expect(log.filter((entry) => entry === 'datasync').length).toBeLessThanOrEqual(21);
    expect(log.length).toBeLessThanOrEqual(64);
  });

  test('makes one write of the appends between waiting syncs, and a full sync if any asks for it', async (context) => {
    const { path, file, log } = await setUp(context);
    await Promise.all([
      file.datasync(),
      file.write(data('a')),
      file.sync(),
      file.write(data('bc')),
      file.datasync(),
    ]);
    expect([log, content(path)]).toEqual([[3, 'sync'], 'abc']);
  });

  test('does not answer a call with a sync that is already under way', async (context) => {
    const { file, log, syncs } = await setUp(context);
    const { begun, result } = holdSync(syncs);
    const first = file.datasync();
    await begun;
    const later = [file.write(data('late')), file.datasync(), file.datasync()];
    result.resolve(0);
    await Promise.all([first, ...later]);
    expect(log).toEqual([4, 'datasync']);
  });

  test('tells every caller that waits of a sync that fails, and then works again', async (context) => {
    const { file, syncs } = await setUp(context);
    const { begun, result } = holdSync(syncs);
    await file.write(data('a'));
    const errors = [file.datasync(), file.sync()].map(rejection);
    await begun;
    errors.push(rejection(file.datasync()));
    result.reject(Object.assign(new Error('lost'), { code: 'EIO' }));
    expect((await Promise.all(errors)).map(({ code }) => code)).toEqual(['EIO', 'EIO', 'EIO']);
    await expect(file.datasync()).resolves.toBeUndefined();
  });
});

describe.for(OBJECTS)('%s', ([, openFile, data]) => {
  test.for([0, 1, 2, 3, 4])('lets the others go on when call %i of a group is cancelled', async (index) => {
    const path = tempFile('');
    await using file = await openFile(path, 'a');
    const tokens = Array.from({ length: 5 }, () => new CancelToken());
    const calls = tokens.map((signal, at) =>
      at % 2 ? file.write(data(`${at}`), { signal }) : file.datasync({ signal }),
    );
    tokens[index].cancel();
    const outcomes = await Promise.allSettled(calls);
    expect(outcomes.map(({ reason }) => reason?.code)).toEqual(
      tokens.map((_, at) => (at === index ? 'ABORT_ERR' : undefined)),
    );
    expect(outcomes[index].reason.bytesWritten).toBe(index % 2 ? 0 : undefined);
    await file.flush();
    expect(content(path)).toBe('13'.replace(`${index}`, ''));
  });

  test('gives a caller who cancels during a shared sync its real outcome', async () => {
    await using file = await openFile(tempFile(''), 'a');
    const { syncs } = watchOperations();
    const { begun, result } = holdSync(syncs);
    const signal = new CancelToken();
    const calls = [file.sync({ signal }), file.sync()];
    await begun;
    signal.cancel();
    expect(syncs.mock.calls[0][1]?.cancelled).toBeFalsy();
    result.resolve(0);
    expect(await Promise.all(calls)).toEqual([undefined, undefined]);
  });

  test('that does not append keeps each sync between its writes', async () => {
    await using file = await openFile(tempFile(''), 'r+');
    const { log } = watchOperations();
    await Promise.all([file.write(data('a')), file.sync(), file.sync(), file.write(data('bc')), file.sync()]);
    expect(log).toEqual([1, 'sync', 2, 'sync']);
  });

  test('holds an append back for an earlier sync when no other sync follows', async () => {
    await using file = await openFile(tempFile(''), 'a');
    const { log } = watchOperations();
    await Promise.all([file.write(data('a')), file.sync(), file.write(data('bc')), file.flush()]);
    expect(log).toEqual([1, 'sync', 2]);
  });
});

test('each of the appends that share a write which fails learns its own count', async (context) => {
  needs(context, 'limits');
  const path = tempFile('');
  const source = program(`
    process.on('SIGXFSZ', () => {});
    const file = await io.openRaw(args[0], 'a');
    const calls = [...'abcde'].map((letter) => outcome(file.write(Buffer.alloc(300, letter))));
    console.log(JSON.stringify(await Promise.all(calls)));
    await file.close();`);
  const failed = (bytesWritten: number) => ({ name: 'Error', code: 'EFBIG', bytesWritten });
  expect(await evaluate(source, { args: [path], limits: '-f 1' })).toEqual([
    300,
    300,
    300,
    failed(124),
    failed(0),
  ]);
  expect(content(path).replace(/(.)\1+/g, (run, letter) => letter + run.length)).toBe('a300b300c300d124');
});

test('an append whose memory is transferred while it waits fails alone', async () => {
  const path = tempFile('');
  await using file = await openRaw(path, 'a');
  const views = [...'abcd'].map((letter) => new TextEncoder().encode(letter));
  const calls = views.map((view) =>
    file.write(view).catch(({ bytesWritten }) => `failed at ${bytesWritten}`),
  );
  structuredClone(views[2], { transfer: [views[2].buffer] });
  expect([await Promise.all(calls), content(path)]).toEqual([[1, 1, 'failed at 0', 1], 'abd']);
});

test.for(['openRaw', 'open'])(
  'the exit writes the appends that wait between syncs of a file from %s',
  async (name) => {
    const path = tempFile('');
    const source = program(`
    const file = await io.${name}(args[0], 'a');
    for (const letter of 'abcdef') { file.write(Buffer.from(letter)); file.datasync(); }
    process.exit();`);
    const { code, stderr } = await runNode(source, { args: [path] });
    expect([code, stderr, content(path)]).toEqual([0, '', 'abcdef']);
  },
);
