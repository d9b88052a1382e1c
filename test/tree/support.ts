import {
  existsSync,
  lstatSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  readlinkSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join, relative, resolve, sep } from 'node:path';
import { expect } from 'vitest';
import { runNode } from '../support/child.js';
import { tempDir } from '../support/files.js';
import { lastSaid, program } from '../support/program.js';

/** By path: a file's content, `FOLDER`, or '-> ' and the text of a link. */
export type Shape = Record<string, string>;
export const FOLDER = '(folder)';

/** Windows has to know what a link leads to. What does not exist yet is going to be a folder. */
function link(text: string, path: string) {
  symlinkSync(text, path, existsSync(resolve(dirname(path), text)) ? undefined : 'dir');
}

export function plant(root: string, shape: Shape): string {
  for (const [name, content] of Object.entries(shape)) {
    const path = join(root, name);
    mkdirSync(content === FOLDER ? path : dirname(path), { recursive: true });
    if (content.startsWith('-> ')) link(content.slice(3), path);
    else if (content !== FOLDER) writeFileSync(path, content);
  }
  return root;
}

/** A folder with `shape`, and two names beside it that are free. */
export function treeOf(shape: Shape): { root: string; to: string; outside: string } {
  const dir = tempDir();
  const [root, to, outside] = ['root', 'to', 'outside'].map((name) => join(dir, name));
  mkdirSync(root);
  return { root: plant(root, shape), to, outside };
}

/** What is there now, read without ringio. */
export function shapeOf(root: string, below = '', shape: Shape = {}): Shape {
  for (const name of readdirSync(join(root, below))) {
    const path = join(root, below, name);
    const status = lstatSync(path);
    if (status.isSymbolicLink()) shape[below + name] = `-> ${readlinkSync(path)}`;
    else shape[below + name] = status.isDirectory() ? FOLDER : readFileSync(path, 'utf8');
    if (status.isDirectory()) shapeOf(root, `${below}${name}/`, shape);
  }
  return shape;
}

/** So many folders, on two levels, with so many files in each. */
export function spread(folders: number, files: number): Shape {
  const shape: Shape = {};
  for (let folder = 0; folder < folders; folder++) {
    for (let file = 0; file < files; file++)
      shape[`d${folder % 7}/e${folder}/f${file}`] = `${folder} ${file}`;
  }
  return shape;
}

export async function gather<T>(items: AsyncIterable<T>): Promise<T[]> {
  const all: T[] = [];
  for await (const item of items) all.push(item);
  return all;
}

export function below(root: string, path: string): string {
  return relative(root, path).replaceAll(sep, '/');
}

export async function pathsOf(root: string, entries: AsyncIterable<{ path: string }>): Promise<string[]> {
  return (await gather(entries)).map(({ path }) => below(root, path)).sort();
}

/** For programs: `paths(root, options)` of a walk, sorted, and the `failure(promise)` with what it names. */
export const HELPERS = `
  const paths = async (root, options) => {
    const all = [];
    for await (const entry of io.walk(root, options)) all.push(entry.path);
    return all.sort();
  };
  const failure = (promise) => promise.then(() => 'none', ({ code, path, dest }) => ({ code, path, dest }));`;

/** Runs `body` as a `program` in the folder `dir`, and gives what it said last. */
export async function runIn(dir: string, body: string, options: object = {}): Promise<unknown> {
  const ending = await runNode(program(`process.chdir(args[0]); ${HELPERS}\n${body}`), {
    args: [dir],
    ...options,
  });
  expect(ending.code, ending.stderr).toBe(0);
  return lastSaid(ending);
}
