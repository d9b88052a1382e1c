import * as fs from 'node:fs';
import { isWindows } from '../support/platform.js';
import { expectSame } from './differential.js';

const FIRST_SEED = Number(process.env.RINGIO_TEST_SEED ?? 1);

/** RINGIO_TEST_SEED and RINGIO_TEST_RUNS make a longer search. */
export const SEEDS = Array.from(
  { length: Number(process.env.RINGIO_TEST_RUNS ?? 8) },
  (_, index) => FIRST_SEED + index,
);

/** Their order as bytes is not that of their UTF-16 units, nor that of the paths below them. */
const NAMES = ['a', 'a.b', 'a-b', 'B', 'c d', '.hidden', 'é', '\uff5e', '😀', 'x'.repeat(60), '10', '9'];
const FILE_MODES = [0o644, 0o600, 0o755, 0o444, 0o666];
const FOLDER_MODES = [0o755, 0o700, 0o777, 0o1777, 0o2750];

function generator(seed: number) {
  let state = Math.imul(seed, 0x9e3779b1) | 1;
  return (bound: number) => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return (state >>> 0) % bound;
  };
}

/**
 * Makes the same folder of files, folders and links at `root` for the same seed. A link leads to nothing, to itself, or
 * to a file or folder that was finished before it, so that following links comes to an end.
 */
export function makeRandomTree(root: string, seed: number, { links = !isWindows } = {}) {
  const below = generator(seed);
  const pick = (choices) => choices[below(choices.length)];
  const finished: string[] = [];
  const fill = (folder: string, depth: number) => {
    fs.mkdirSync(`${root}/${folder}`);
    for (const name of NAMES.filter(() => below(depth + 2) === 0)) {
      const path = `${root}/${folder}${name}`;
      const kind = below(8);
      if (kind < 3 && depth < 4) fill(`${folder}${name}/`, depth + 1);
      else if (kind === 3 && links) {
        const other = finished.length > 0 ? pick(finished) : 'nowhere';
        fs.symlinkSync(
          pick([
            'nowhere',
            'no/where/.',
            name,
            `${root}/${other}`,
            '../'.repeat(depth) + other,
            `./${'../'.repeat(depth)}${other}`,
          ]),
          path,
        );
        continue;
      } else {
        fs.writeFileSync(path, `${folder}${name} ${seed}\n`.repeat(pick([0, 1, 5, 300])));
        if (!isWindows) fs.chmodSync(path, pick(FILE_MODES));
      }
      finished.push(folder + name);
    }
    if (!isWindows) fs.chmodSync(`${root}/${folder}`, pick(FOLDER_MODES));
  };
  fill('', 0);
}

/** Runs `program(fs, at)` on both modules, with each seed's tree at 'tree'. */
export async function expectSameOnRandomTrees(program) {
  for (const seed of SEEDS)
    await expectSame((fs, at) => {
      makeRandomTree(at('tree'), seed);
      return program(fs, at);
    }, `seed ${seed}: ${program}`);
}
