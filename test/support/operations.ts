import fs from 'node:fs';
import { onTestFinished, vi } from 'vitest';
import { Descriptor } from '../../src/engine/calls/descriptor.js';
import { Code } from '../../src/engine/contract/protocol.js';

/**
 * Records what files made from `src` ask of the engine until the test ends: the count that each write gave, and the
 * kind of each sync. Each is one system call. `between` runs after every write, as another process might.
 */
export function watchOperations(between = () => {}) {
  const log: (number | 'sync' | 'datasync')[] = [];
  const { prototype } = Descriptor;
  const spies = ['transfer', 'transferVector'].map((name) => {
    const original = prototype[name];
    return vi.spyOn(prototype, name).mockImplementation(function (code, ...rest) {
      const transfer = original.call(this, code, ...rest);
      const note = (count: number) => {
        log.push(count);
        between();
      };
      if (code === Code.Write || code === Code.WriteVector) transfer.subscribe(note, () => {});
      return transfer;
    });
  });
  const { sync } = prototype;
  const syncs = vi.spyOn(prototype, 'sync').mockImplementation(function (dataOnly, cancel) {
    log.push(dataOnly ? 'datasync' : 'sync');
    return sync.call(this, dataOnly, cancel);
  });
  onTestFinished(() => {
    for (const spy of [...spies, syncs]) spy.mockRestore();
  });
  return { log, syncs };
}

/** Has a second writer append `|` to `path` after every write. Gives a function that lists what lies between those. */
export function interleave(path: string) {
  watchOperations(() => fs.appendFileSync(path, '|'));
  return () => fs.readFileSync(path, 'latin1').split('|').slice(0, -1);
}
