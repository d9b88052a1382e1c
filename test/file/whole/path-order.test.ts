import fs from 'node:fs';
import { readFile } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { appendFile, CancelToken, copyFile, openAtomic, writeFile } from 'ringio';
import ringioFs from 'ringio/fs';
import { expect, test } from 'vitest';
import { evaluate } from '../../support/child.js';
import { pattern, rejection, tempDir, tempFifo, tempFile, turn } from '../../support/files.js';
import { linkFolder } from '../../support/links.js';
import { needs } from '../../support/platform.js';

const textOf = (path) => fs.readFileSync(path, 'utf8');
const numbers = (count) => Array.from({ length: count }, (_, index) => `${index},`);

/** An iterable that gives `first`, says so through `started`, and gives `last` only after `go()`. */
function gated(first, last) {
  const gate = {};
  const opened = new Promise((resolve) => Object.assign(gate, { go: resolve }));
  gate.started = new Promise((resolve) => {
    gate.chunks = (async function* () {
      yield first;
      resolve();
      await opened;
      yield last;
    })();
  });
  return gate;
}

test('whichever kind of write comes last wins over a slower one before it', async () => {
  const [path, source] = [tempFile(), tempFile('copied')];
  const slow = pattern(3_000_000);
  const commit = await openAtomic(path);
  await commit.write(Buffer.from('committed'));
  for (const [expected, write] of [
    ['plain', () => writeFile(path, 'plain')],
    ['atomic', () => writeFile(path, 'atomic', { atomic: true })],
    ['other entry point', () => ringioFs.writeFile(path, 'other entry point')],
    ['copied', () => copyFile(source, path)],
    ['copied', () => copyFile(source, path, { atomic: true })],
    ['copied', () => ringioFs.copyFile(source, path, fs.constants.COPYFILE_FICLONE)],
    ['committed', () => commit.commit()],
  ]) {
    await Promise.all([writeFile(path, slow, { atomic: true }), write()]);
    expect(textOf(path).slice(0, 20)).toBe(expected);
  }
});

test('appends of both entry points land in call order, however the path is spelled', async () => {
  const path = tempFile();
  const dir = dirname(path);
  const spellings = [
    path,
    `${dir}/./file`,
    `${dir}/../${basename(dir)}/file`,
    Buffer.from(path),
    pathToFileURL(path),
  ];
  await Promise.all(
    numbers(100).map((text, index) =>
      (index % 3 ? appendFile : ringioFs.appendFile)(spellings[index % 5], index % 7 ? text : [text]),
    ),
  );
  expect(textOf(path)).toBe(numbers(100).join(''));
});

test('a relative path and one through a linked folder share the order of the absolute one', async (context) => {
  needs(context, 'folderLinks');
  const [dir, link] = [tempDir(), tempFile()];
  linkFolder(dir, link);
  const source = `import { appendFile, readFile } from 'ringio';
    const folders = ['.', ...process.argv.slice(1)];
    process.chdir(folders[1]);
    await Promise.all(Array.from({ length: 60 }, (_, n) => appendFile(folders[n % 3] + '/log', n + ',')));
    console.log(JSON.stringify(await readFile('log', 'utf8')));`;
  expect(await evaluate(source, { args: [dir, link] })).toBe(numbers(60).join(''));
});

test('writes to one descriptor land in call order', async () => {
  const path = tempFile();
  const fd = fs.openSync(path, 'w');
  await Promise.all(numbers(50).map((text) => writeFile(fd, text)));
  fs.closeSync(fd);
  expect(textOf(path)).toBe(numbers(50).join(''));
});

test('a file does not wait for one of the same name in another folder', async (context) => {
  needs(context, 'fifo');
  const [fifo, path] = [tempFifo(), tempFile()];
  const blocked = writeFile(fifo, 'later');
  await writeFile(path, 'now');
  expect([textOf(path), await readFile(fifo, 'utf8')]).toEqual(['now', 'later']);
  await blocked;
});

test('the reader of a FIFO gets all the writes that were waiting, in order, before the end', async (context) => {
  needs(context, 'fifo');
  const fifo = tempFifo();
  const writes = numbers(20).map((text) => appendFile(fifo, text));
  expect(await readFile(fifo, 'utf8')).toBe(numbers(20).join(''));
  await Promise.all(writes);
});

test('a call that is cancelled while it waits rejects at once, and the others keep their order', async (context) => {
  needs(context, 'fifo');
  const fifo = tempFifo();
  const signal = new CancelToken();
  const [first, second, third] = [
    writeFile(fifo, 'a'),
    writeFile(fifo, 'b', { signal }),
    writeFile(fifo, 'c'),
  ];
  await turn();
  signal.cancel();
  expect(await rejection(second)).toMatchObject({ name: 'AbortError', bytesWritten: 0 });
  expect(await readFile(fifo, 'utf8')).toBe('ac');
  await Promise.all([first, third]);
});

test('one signal cancels a long line of calls, and the path is free afterwards', async () => {
  const path = tempFile('old');
  const signal = new CancelToken();
  const calls = Promise.allSettled(numbers(20_000).map((text) => writeFile(path, text, { signal })));
  signal.cancel();
  expect(new Set((await calls).map(({ reason }) => reason?.name))).toEqual(new Set(['AbortError']));
  await appendFile(path, ' and new');
  expect(textOf(path)).toBe('old and new');
});

test('a view that is transferred while its call waits is refused before the file is emptied', async () => {
  const path = tempFile();
  const bytes = new Uint8Array(8);
  const [first, second] = [writeFile(path, 'kept'), rejection(writeFile(path, bytes))];
  structuredClone(bytes.buffer, { transfer: [bytes.buffer] });
  await first;
  expect([(await second).code, textOf(path)]).toEqual(['ERR_INVALID_ARG_VALUE', 'kept']);
});

test.for([false, true])(
  'an iterable may await a write to its own path, which wins; atomic: %s',
  async (atomic) => {
    const path = tempFile();
    async function* chunks() {
      yield 'the earlier call';
      await writeFile(path, 'later');
      yield ', and more of it';
    }
    await writeFile(path, chunks(), { atomic });
    expect([fs.readdirSync(dirname(path)), textOf(path)]).toEqual([['file'], 'later']);
  },
);

test.for([
  ['writeFile', writeFile],
  ['appendFile', appendFile],
])('an append goes past a call of %s whose data does not come, and overwrites nothing', async ([, write]) => {
  const path = tempFile();
  const gate = gated('first ', 'last');
  const slow = write(path, gate.chunks);
  await gate.started;
  await appendFile(path, 'between ');
  gate.go();
  await slow;
  expect(textOf(path)).toBe('first between last');
});

test('a stream goes on into its file when that was renamed and the path written anew', async () => {
  const path = tempFile();
  const gate = gated('first ', 'last');
  const slow = writeFile(path, gate.chunks);
  await gate.started;
  fs.renameSync(path, `${path}.1`);
  await writeFile(path, 'fresh');
  gate.go();
  await slow;
  expect([textOf(`${path}.1`), textOf(path)]).toEqual(['first last', 'fresh']);
});

test('a copy from a FIFO whose writer waits for a later write to the target ends, and loses to it', async (context) => {
  needs(context, 'fifo');
  const [fifo, path] = [tempFifo(), join(tempDir(), 'target')];
  const copying = copyFile(fifo, path);
  await writeFile(path, 'later');
  await writeFile(fifo, 'the earlier call');
  await copying;
  expect(textOf(path)).toBe('later');
});
