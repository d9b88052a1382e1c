import fs from 'node:fs';
import { expect, test } from 'vitest';
import { evaluate, runNode } from '../../support/child.js';
import { tempFile } from '../../support/files.js';
import { needs } from '../../support/platform.js';

const contentOf = (path) => fs.readFileSync(path, 'utf8');

test.for([
  ['a natural end', '', 0],
  ['process.exit()', 'process.exit()', 0],
  ['an uncaught exception', 'throw new Error()', 1],
])('at %s, all that was held or queued is written in order', async ([, ending, code]) => {
  const path = tempFile();
  const source = `import { openText } from 'ringio';
    const file = await openText(process.argv[1], 'w', { bufferSize: 1000 });
    for (let n = 0; n < 2000; n++) n % 3 ? file.write(n + 'é') : file.buffer.write(Buffer.from(n + 'é'));
    process.on('exit', () => file.write('last'));
    ${ending}`;
  expect((await runNode(source, { args: [path] })).code).toBe(code);
  expect(contentOf(path)).toBe(`${Array.from({ length: 2000 }, (_, n) => `${n}é`).join('')}last`);
});

test('an exit from inside the iterable of writeLines, or while one waits, keeps what they gave', async () => {
  const paths = [tempFile(), tempFile()];
  const source = `import { openText } from 'ringio';
    const [waits, exits] = await Promise.all(process.argv.slice(1).map((path) => openText(path, 'w')));
    waits.writeLines((async function* () { yield 'a'; await new Promise(() => {}); })());
    waits.write('b');
    await new Promise(setImmediate);
    exits.writeLines((async function* () { yield 'c'; process.exit(); })());`;
  expect(await runNode(source, { args: paths })).toMatchObject({ code: 0, stderr: '' });
  expect(paths.map(contentOf)).toEqual(['ab', 'c']);
});

test('bytes that cannot be written at the end are reported once, with a failing exit code', async (context) => {
  needs(context, 'proc');
  const { code, stderr } = await runNode(`import { openText } from 'ringio';
    await (await openText('/dev/full', 'w')).write('a');`);
  expect(code).toBe(1);
  expect(stderr).toMatch(/^ringio: data was not written: ENOSPC.*'\/dev\/full'\n$/);
});

test('a dropped file is written, closed once and warned of by its path; its buffer may outlive a TextFile', async () => {
  const paths = [tempFile(), tempFile()];
  const source = `import { fstatSync } from 'node:fs';
    import { openText } from 'ringio';
    const warnings = [];
    process.on('warning', ({ message }) => warnings.push(message));
    const use = (path, keep) => openText(path, 'w').then((file) => file.write('data').then(() => file[keep]));
    const buffer = await use(process.argv[2], 'buffer');
    // This one last, or an early collection would free its number for the other.
    const fd = await use(process.argv[1], 'fd');
    const isOpen = () => { try { return fstatSync(fd); } catch {} };
    while (isOpen()) await new Promise((resolve) => setImmediate(resolve, gc()));
    await buffer.write(Buffer.from('!'));
    await buffer.close();
    console.log(JSON.stringify(warnings));`;
  expect(await evaluate(source, { args: paths, flags: ['--expose-gc'] })).toEqual([
    expect.stringContaining(paths[0]),
  ]);
  expect(paths.map(contentOf)).toEqual(['data', 'data!']);
});
