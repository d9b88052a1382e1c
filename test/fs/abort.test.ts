import { readFileSync } from 'node:fs';
import node from 'node:fs/promises';
import ringio from 'ringio/fs';
import { describe, expect, test } from 'vitest';
import { pattern, rejection, tempFile } from '../support/files.js';
import { expectSame, expectSameOnHandle } from './differential.js';

describe.each([
  ['in the same tick', (abort) => abort()],
  ['in a microtask', (abort) => queueMicrotask(abort)],
  ['in a nextTick', (abort) => process.nextTick(abort)],
  ['in a nextTick of a nextTick', (abort) => process.nextTick(() => process.nextTick(abort))],
])('a signal that is aborted %s', (_, when) => {
  function aborting(call) {
    const controller = new AbortController();
    const calling = call({ signal: controller.signal });
    when(() => controller.abort('enough'));
    return calling;
  }

  test('rejects a read as Node does', async () => {
    // Once a file is cached, its read could otherwise end before the abort.
    await expectSame(async (fs, at) => [
      await fs.readFile(at('file')),
      await aborting((options) => fs.readFile(at('file'), options)),
    ]);
    await expectSameOnHandle((handle) => aborting((options) => handle.readFile(options)));
    await expectSameOnHandle((handle, fs) => aborting((options) => fs.readFile(handle, options)));
  });

  test("rejects an append with Node's error, and adds nothing", async () => {
    await expectSame((fs, at) => aborting((options) => fs.appendFile(at('file'), ['a', 'b'], options)));
    // From 26 on, Node rejects a small append after it has made it.
    const [ours, nodes] = [tempFile('old'), tempFile('old')];
    expect(await rejection(aborting((options) => ringio.appendFile(ours, 'text', options)))).toEqual(
      await rejection(aborting((options) => node.appendFile(nodes, 'text', options))),
    );
    expect(readFileSync(ours, 'utf8')).toBe('old');
  });

  test("rejects a write with Node's error, and keeps the content that Node loses", async () => {
    for (const data of ['text', ['a', 'b'], pattern(1_000_000)]) {
      const outcomes = [];
      for (const fs of [node, ringio]) {
        const path = tempFile('old');
        const { name, code, message, cause } = await rejection(
          aborting((options) => fs.writeFile(path, data, options)),
        );
        outcomes.push({ name, code, message, cause, left: readFileSync(path, 'utf8') });
      }
      expect(outcomes[0]).toMatchObject({ name: 'AbortError' });
      // Node empties the file, or from 26 on writes a small one whole.
      expect(['', data]).toContain(outcomes[0].left);
      expect(outcomes[1]).toEqual({ ...outcomes[0], left: 'old' });
    }
  });

  test("is too late for a handle's small write and in time for a large one, as in Node", async () => {
    await expectSameOnHandle((handle) => aborting((options) => handle.writeFile('text', options)));
    for (const fs of [node, ringio]) {
      await using handle = await fs.open(tempFile(), 'w');
      const error = await rejection(aborting((options) => handle.writeFile(pattern(2_000_000), options)));
      expect(error).toMatchObject({ name: 'AbortError', cause: 'enough' });
    }
  });
});
