import { DuplexFile, open, openRaw, openText } from 'ringio';
import { expect, test } from 'vitest';
import { nodeCommand } from '../../support/child.js';
import { rejection, turn } from '../../support/files.js';
import { cancelled, heldFifo } from '../../support/pipes.js';
import { needs } from '../../support/platform.js';
import { CTRL_D, startOnTerminal } from '../../support/terminal.js';

test('detach hands what was read ahead of a pipe back to the raw file', async (context) => {
  needs(context, 'heldPipes');
  const fifo = heldFifo();
  const text = await openText(fifo.path);
  fifo.send('héader\nbody');
  expect(await text.readLine()).toBe('héader');
  const bytes = await text.detach();
  expect(String(await bytes.read(1))).toBe('b');
  await using raw = await bytes.detach();
  expect(String(await raw.read(3))).toBe('ody');
});

test('a line that ends with CR is given at once, and a late LF makes no empty line', async (context) => {
  needs(context, 'heldPipes');
  const fifo = heldFifo();
  await using file = await openText(fifo.path);
  fifo.send('a\r');
  expect(await file.readLine()).toBe('a');
  fifo.send('\nb\n');
  expect(await file.readLine()).toBe('b');
  expect(file.newlines).toEqual(['\n', '\r\n']);
});

test('a cancelled read keeps half a character', async (context) => {
  needs(context, 'heldPipes', 'interruption');
  const fifo = heldFifo();
  await using file = await openText(fifo.path);
  fifo.send(Buffer.from('a€').subarray(0, 3));
  expect((await cancelled((options) => file.readAll(options))).name).toBe('AbortError');
  fifo.send(Buffer.from('€').subarray(2));
  expect(await file.read(2)).toBe('a€');
});

test('a cancelled text write counts encoded bytes, and the rest never appears', async (context) => {
  needs(context, 'heldPipes', 'interruption');
  const fifo = heldFifo();
  const file = await openText(fifo.path, 'w');
  const text = '語'.repeat(400_000);
  await file.write('é');
  const { bytesWritten } = await cancelled((options) => file.write(text, options));
  const first = fifo.drain();
  await file.close();
  const expected = Buffer.from(`é${text}`).subarray(0, 2 + bytesWritten);
  expect(Buffer.concat([first, fifo.drain()]).equals(expected)).toBe(true);
});

test('a read that waits holds up no write, and close ends it', async (context) => {
  needs(context, 'heldPipes', 'interruption');
  const [incoming, outgoing] = [heldFifo(), heldFifo()];
  const file = new DuplexFile(await openRaw(incoming.path), await openRaw(outgoing.path, 'w'));
  const waiting = rejection(file.readLine());
  await file.write(Buffer.from('ping'));
  await file.flush();
  expect(String(outgoing.drain())).toBe('ping');
  await file.close();
  expect((await waiting).cause.code).toBe('ERR_FILE_CLOSED');
  expect([file.reader.closed, file.writer.closed]).toEqual([true, true]);
});

test('a cancelled close gives up on a full pipe, says so, and frees the descriptor', async (context) => {
  needs(context, 'heldPipes', 'interruption');
  const file = await open(heldFifo().path, 'w', { bufferSize: 1 << 20 });
  for (let count = 0; count < 3; count++) await file.write(Buffer.alloc(400_000));
  await turn();
  expect((await cancelled((options) => file.close(options))).name).toBe('AbortError');
  expect(file.raw.closed).toBe(true);
});

test.for(['open', 'openText'])(
  'on a terminal, %s reports each Ctrl+D once and reads on',
  async (opener, context) => {
    const source = `import { ${opener} } from 'ringio';
    const file = await ${opener}(0, 'r', { closeFd: false });
    const calls = [() => file.readLine(), () => file.readLine(), () => file.read(9), () => file.read(9), () => file.readAll(), () => file.readLine()];
    const results = [];
    for (const call of calls) results.push((await call())?.toString() ?? null);
    console.log(JSON.stringify(results));`;
    const terminal = startOnTerminal(context, nodeCommand(source));
    terminal.type(`a${CTRL_D}${CTRL_D}b\n${CTRL_D}c\n${CTRL_D}d\n`);
    expect((await terminal.ended).stdout).toContain(JSON.stringify(['a', null, 'b\n', null, 'c\n', 'd']));
  },
);
