// Runs the manual. A `js` block is a whole program, and a `text` block right after it is what it prints. In a
// `console` block, each `$ ` line is a command and the lines below it are its output, where … stands for anything.

import { existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { root, start } from '../support/child.js';
import { tempDir } from '../support/files.js';
import { needs } from '../support/platform.js';

const pages = [
  'README.md',
  ...readdirSync(join(root, 'docs'))
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
];

function blocksOf(text) {
  return [...text.matchAll(/^```(js|console)\n(.*?)^```\n(?:\n?```text\n(.*?)^```)?/gms)].map((match) => ({
    line: text.slice(0, match.index).split('\n').length,
    language: match[1],
    body: match[2],
    output: match[3],
  }));
}

/** The anchors that GitHub gives the headings of a page. */
function anchorsOf(path) {
  const prose = readFileSync(path, 'utf8').replace(/^```.*?^```/gms, '');
  return [...prose.matchAll(/^#+ (.*)/gm)].map(([, heading]) =>
    heading
      .toLowerCase()
      .replace(/[^\p{L}\p{N} _-]/gu, '')
      .replaceAll(' ', '-'),
  );
}

/** An empty project in which ringio, its command and the development packages are installed. */
function newProject() {
  const modules = join(tempDir(), 'node_modules');
  const cwd = join(dirname(modules), 'project');
  mkdirSync(join(modules, '.bin'), { recursive: true });
  mkdirSync(cwd);
  symlinkSync(root, join(modules, 'ringio'));
  symlinkSync(join(root, 'dist', 'cli.js'), join(modules, '.bin', 'ringio'));
  for (const name of ['express', 'fastify', 'pino'])
    symlinkSync(join(root, 'node_modules', name), join(modules, name));
  return {
    cwd,
    env: { PATH: `${join(modules, '.bin')}:${process.env.PATH}`, RINGIO_BACKEND: '' },
    stdio: ['ignore', 'pipe', 'pipe'],
  };
}

async function runProgram({ body, output }, project) {
  // The example is compiled first, since Node 20 has no `await using`.
  const { build } = await import('rolldown');
  const input = join(project.cwd, '..', 'source.mjs');
  writeFileSync(input, body);
  const external = (id) => id !== input && !id.includes('@oxc-project');
  const file = join(project.cwd, '..', 'example.mjs');
  await build({
    input,
    external,
    platform: 'node',
    treeshake: false,
    transform: { target: 'node20' },
    output: { file },
  });
  const result = await start([process.execPath, '../example.mjs'], project).ended;
  expect(result.code, result.stderr).toBe(0);
  if (output !== undefined) expect(result.stdout).toBe(output);
}

async function runTranscript({ body }, project) {
  for (const [, command, output] of body.matchAll(/^\$ (.*)\n((?:(?!\$ ).*\n)*)/gm)) {
    const expected = new RegExp(`^${output.replace(/[.*+?^${}()|[\]\\]/g, '\\$&').replaceAll('…', '[^]*')}$`);
    // A server never ends by itself, so it is stopped once it has printed what the page shows.
    const serves = command.includes('ringio serve ') || command.endsWith('ringio serve');
    const { child, ended } = start(
      ['bash', '-c', serves ? `exec ${command} 2>&1` : `exec 2>&1; ${command}`],
      project,
    );
    let printed = '';
    const shown = new Promise((resolve) =>
      child.stdout.on('data', (chunk) => {
        printed += chunk;
        if (expected.test(printed)) resolve(printed);
      }),
    );
    const text = await (serves
      ? Promise.race([shown, ended.then(() => printed)])
      : ended.then(() => printed));
    if (serves) child.kill('SIGINT');
    await ended;
    expect(text, command).toMatch(expected);
  }
}

describe.for(pages)('%s', (page) => {
  const text = readFileSync(join(root, page), 'utf8');

  test('its links lead to files and headings that exist', () => {
    const broken = [...text.matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g)].filter(
      ([, file, anchor]) => {
        const path = file === '' ? join(root, page) : join(root, dirname(page), file);
        return !existsSync(path) || (anchor !== undefined && !anchorsOf(path).includes(anchor));
      },
    );
    expect(broken.map(([link]) => link)).toEqual([]);
  });

  for (const block of blocksOf(text)) {
    test(`the example at line ${block.line} does what it says`, async (context) => {
      needs(context, 'symlinks', 'shell');
      await (block.language === 'js' ? runProgram : runTranscript)(block, newProject());
    });
  }
});
