import * as nodeSync from 'node:fs';
import { relative } from 'node:path';
import { describe, test } from 'vitest';
import { needs } from '../support/platform.js';
import { STRANGER } from '../support/privileges.js';
import { expectSame } from './differential.js';
import { expectSameOnRandomTrees, makeRandomTree, SEEDS } from './random-tree.js';

const recursive = true;

describe('cp', () => {
  test("makes Node's copy of a tree, with its modes and links", async () => {
    await expectSameOnRandomTrees((fs, at) => fs.cp(at('tree'), at('new/copy'), { recursive }));
    await expectSameOnRandomTrees((fs, at) =>
      fs.cp(`${relative('.', at('tree'))}/`, at('dir'), { recursive, verbatimSymlinks: true }),
    );
  });

  test('merges into a tree that is there as Node does', async () => {
    for (const seed of SEEDS)
      await expectSame((fs, at) => {
        for (const name of ['from', 'to']) makeRandomTree(at(name), seed, { links: false });
        const [first = 'none', second = 'none'] = nodeSync.readdirSync(at('to'));
        nodeSync.rmSync(at(`to/${first}`), { recursive, force: true });
        nodeSync.rmSync(at(`from/${second}`), { recursive, force: true });
        for (const name of ['from', 'to']) nodeSync.writeFileSync(at(`${name}/both`), name);
        nodeSync.linkSync(at('to/both'), at('old'));
        return fs.cp(at('from'), at('to'), { recursive, force: seed % 2 === 0 });
      }, `seed ${seed}`);
  });

  test('meets what is in its way as in Node', async (context) => {
    needs(context, 'symlinks');
    const obstacles = [
      (at) => nodeSync.mkdirSync(at('to/in')),
      (at) => nodeSync.symlinkSync('../file', at('to/in')),
      (at) => nodeSync.linkSync(at('dir/in'), at('to/in')),
      (at) => nodeSync.writeFileSync(at('to/in'), 'old'),
      (at) =>
        process.geteuid?.() === 0 &&
        (nodeSync.chownSync(at('to'), 0, STRANGER) ?? nodeSync.chmodSync(at('to'), 0o2775)),
    ];
    for (const obstacle of obstacles)
      for (const options of [{ recursive }, { recursive, force: false, errorOnExist: true }])
        await expectSame((fs, at) => {
          nodeSync.writeFileSync(at('dir/in'), 'new');
          nodeSync.mkdirSync(at('to'));
          obstacle(at);
          return fs.cp(at('dir'), at('to'), options);
        }, String(obstacle));
    for (const from of ['file', 'dir', 'link', 'missing'])
      for (const to of ['new', 'no/new', 'file', 'file/new', 'dir', 'dir/new', 'link', 'link/new']) {
        // Node looks at both paths at once, and reports whichever fails first.
        if (from === 'missing' && to === 'file/new') continue;
        await expectSame((fs, at) => {
          nodeSync.symlinkSync('dir', at('link'));
          return fs.cp(at(from), at(to), { recursive });
        }, `${from} to ${to}`);
      }
  });

  test('takes options as in Node', async () => {
    const bad = [
      null,
      5,
      { recursive: 1 },
      { force: undefined },
      { recursive, mode: 8 },
      { recursive, filter: 5 },
    ];
    const filter = (path) => !path.endsWith('in');
    for (const options of [
      ...bad,
      undefined,
      { recursive, filter },
      { recursive, mode: 3 },
      { recursive, dereference: true },
    ])
      await expectSame((fs, at) => {
        nodeSync.writeFileSync(at('dir/in'), 'new');
        return Promise.allSettled(
          ['dir', 'file'].map((name) => fs.cp(at(name), at(`${name} copy`), options)),
        );
      }, JSON.stringify(options));
  });
});
