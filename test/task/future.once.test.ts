import { expect, test } from 'vitest';
import { Scope } from '../../src/cancel/scope.js';
import { unlessCancelled } from '../../src/cancel/unless-cancelled.js';
import { Future } from '../../src/task/future.js';

test('any number of subscribers are told at once, in order', () => {
  const future = new Future();
  const told = [];
  for (let index = 0; index < 50_000; index++) future.subscribe(() => told.push(index), expect.unreachable);
  future.resolve(1);
  expect(told.every((value, index) => value === index) && told.length).toBe(50_000);
});

test('waits that were cancelled do not stand in the way of the one that is left', async () => {
  const future = new Future();
  for (let index = 0; index < 10_000; index++) {
    const scope = new Scope();
    unlessCancelled(future, scope);
    scope.cancel('late');
  }
  const last = unlessCancelled(future, new Scope());
  future.resolve('done');
  expect(await last.promise()).toBe('done');
});
