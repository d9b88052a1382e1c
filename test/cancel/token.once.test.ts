import { getEventListeners, once } from 'node:events';
import { CancelToken, readFile } from 'ringio';
import { expect, test } from 'vitest';
import { runNode } from '../support/child.js';
import { rejection, tempFile } from '../support/files.js';
import { CANCELLED, lastSaid, program } from '../support/program.js';

test('only the first cancel counts, and its reason is the cause of every rejection', async () => {
  const token = new CancelToken();
  expect([token.cancelled, token.reason, token.throwIfCancelled()]).toEqual([false, undefined, undefined]);
  token.cancel('first');
  token.cancel('second');
  expect([token.cancelled, token.reason, token.signal.reason]).toEqual([true, 'first', 'first']);
  expect(() => token.throwIfCancelled()).toThrow(expect.objectContaining({ ...CANCELLED, cause: 'first' }));
  expect(await rejection(readFile(tempFile(''), { signal: token }))).toMatchObject({
    ...CANCELLED,
    cause: 'first',
  });
});

test('a cancel goes from a parent to its children, and not back', () => {
  const controller = new AbortController();
  const parent = new CancelToken(controller.signal);
  const [first, second] = [new CancelToken(parent), new CancelToken(parent)];
  const { signal } = second;
  first.cancel();
  expect([parent.cancelled, second.cancelled]).toEqual([false, false]);
  controller.abort('why');
  expect([signal.reason, parent.reason, second.reason]).toEqual(['why', 'why', 'why']);
});

test('any follows the first of its sources', () => {
  const [token, controller] = [new CancelToken(), new AbortController()];
  const either = CancelToken.any(new Set([token, controller.signal]));
  expect([either.cancelled, CancelToken.any([]).cancelled]).toEqual([false, false]);
  controller.abort('signal');
  expect(either.reason).toBe('signal');
});

test('a timeout has a TimeoutError as its reason', async () => {
  const token = CancelToken.timeout(1);
  await once(token.signal, 'abort');
  expect(token.reason.name).toBe('TimeoutError');
});

test('a disposed token has no timer and no listener, and is not cancelled', async () => {
  const controller = new AbortController();
  const [child, timed] = [new CancelToken(controller.signal), CancelToken.timeout(1)];
  expect(child.signal.aborted).toBe(false);
  for (const token of [child, timed]) token[Symbol.dispose]();
  expect(getEventListeners(controller.signal, 'abort')).toEqual([]);
  controller.abort();
  await once(CancelToken.timeout(2).signal, 'abort');
  expect([child.cancelled, timed.cancelled]).toEqual([false, false]);
});

test('neither a timeout nor a wait for Ctrl+C keeps the process alive', async () => {
  const ended = await runNode(program('io.CancelToken.timeout(2 ** 30); io.CancelToken.onInterrupt();'));
  expect(ended).toMatchObject({ code: 0, stderr: '' });
});

test.for([
  ['a parent that is no signal', () => new CancelToken({}), 'ERR_INVALID_ARG_TYPE'],
  ['a list that is not one', () => CancelToken.any(5), 'ERR_INVALID_ARG_TYPE'],
  ['a time that is text', () => CancelToken.timeout('5'), 'ERR_INVALID_ARG_TYPE'],
  ['a negative time', () => CancelToken.timeout(-1), 'ERR_OUT_OF_RANGE'],
])('%s is refused', ([, make, code]) => {
  expect(make).toThrow(expect.objectContaining({ code }));
});

test('a signal that is passed in place of the options is never silently ignored', async () => {
  const [path, token] = [tempFile(''), new CancelToken()];
  token.cancel();
  expect(await rejection(readFile(path, token))).toMatchObject(CANCELLED);
  expect(await rejection(readFile(path, token.signal))).toMatchObject({ code: 'ERR_INVALID_ARG_TYPE' });
});

test('one token governs 100,000 operations without a warning', async () => {
  const source = program(`
    const controller = new AbortController();
    const signal = new io.CancelToken(controller.signal);
    const file = await io.openRaw(args[0]);
    const view = Buffer.alloc(1);
    Error.stackTraceLimit = 0;
    const reads = Array.from({ length: 100_000 }, () => file.readAt(view, 0, { signal }));
    controller.abort();
    say((await Promise.allSettled(reads)).filter(({ reason }) => reason?.name === 'AbortError').length);
    await file.close();`);
  expect(await runNode(source, { args: [tempFile('x')] })).toMatchObject({ code: 0, stderr: '100000\n' });
});

test('a long-lived token keeps nothing of finished operations or dropped children', async () => {
  const source = program(`
    const controller = new AbortController();
    const token = new io.CancelToken(controller.signal);
    const file = await io.openRaw(args[0]);
    async function use() {
      const [view, child] = [new Uint8Array(1), new io.CancelToken(token)];
      await file.readAt(view, 0, { signal: child });
      await file.readInto(view, { signal: token });
      return [new WeakRef(view), new WeakRef(child)];
    }
    const refs = await use();
    await file.stat();
    await turn();
    gc();
    const { getEventListeners } = await import('node:events');
    say([refs.filter((ref) => ref.deref()).length, getEventListeners(controller.signal, 'abort').length, token.cancelled]);
    await file.close();`);
  expect(lastSaid(await runNode(source, { args: [tempFile('x')], flags: ['--expose-gc'] }))).toEqual([
    0,
    0,
    false,
  ]);
});
