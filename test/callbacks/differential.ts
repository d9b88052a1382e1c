import node from 'node:fs';
import { inspect } from 'node:util';
import { engineInfo } from 'ringio';
import ringio from 'ringio/fs/callbacks';
import { expect } from 'vitest';
import { observe } from '../fs/differential.js';

/** What a call throws, or else what its callback is given and when. */
export function answer(fn, ...args) {
  return new Promise((resolve) => {
    let when = 'within the call';
    let returned: unknown;
    try {
      returned = fn(...args, (...results) => {
        const hasFrames = results[0]?.errno < 0 && results[0].stack.includes('\n');
        resolve({ results, when, returned, hasFrames });
      });
      when = 'later';
    } catch (thrown) {
      resolve({ thrown });
    }
  });
}

/** Runs `program(fs, at)` on both modules as `test/fs` does, and gives whether ringio's used the engine. */
export async function expectSame(program, label = String(program)) {
  const expected = await observe(node, program);
  expect(inspect(expected.outcome, { depth: null }), label).not.toMatch(/is not (defined|a function)/);
  const before = engineInfo().submitted;
  expect.soft(await observe(ringio, program), label).toStrictEqual(expected);
  return engineInfo().submitted > before;
}

/** Every list of arguments that takes one from each of `choices`, and every beginning of such a list. */
export function argumentLists(...choices: unknown[][]) {
  const lists: unknown[][] = [[]];
  for (const list of lists) {
    for (const choice of choices[list.length] ?? []) lists.push([...list, choice]);
  }
  return lists;
}

export const show = (name: string, args: unknown[]) => `${name} ${inspect(args, { breakLength: Infinity })}`;
