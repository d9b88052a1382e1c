import * as nodeSync from 'node:fs';
import * as node from 'node:fs/promises';
import { join, sep } from 'node:path';
import { inspect } from 'node:util';
import * as ringio from 'ringio/fs';
import { expect, onTestFinished } from 'vitest';
import { tempDir } from '../support/files.js';

export const BAD_PATHS = [undefined, null, 5, {}, '', 'a\0b', new URL('https://example.com/')];
export const CONTENT = 'abcdefghijklmnopqrstuvwxyz';

function typesOf(entry: nodeSync.Dirent) {
  const types = ['File', 'Directory', 'SymbolicLink', 'FIFO', 'Socket', 'BlockDevice', 'CharacterDevice'];
  return types.filter((type) => entry[`is${type}`]());
}

/** A value as plain data, with everything that a program could tell apart but the folder it was made in. */
function portrait(value, dir: string) {
  if (typeof value === 'string') return value.replaceAll(dir, '');
  if (typeof value !== 'object' || value === null) return value;
  const kind = Object.getPrototypeOf(value)?.constructor.name;
  if (ArrayBuffer.isView(value))
    return [kind, Buffer.from(value.buffer, value.byteOffset, value.byteLength).toString('latin1')];
  if (value instanceof ArrayBuffer) return [kind, Buffer.from(value).toString('latin1')];
  if (Array.isArray(value)) return value.map((item) => portrait(item, dir));
  if (value instanceof nodeSync.Dirent)
    return portrait({ ...value, class: kind, types: typesOf(value) }, dir);
  const { name, message, cause } = value;
  const fields = value instanceof Error ? { ...value, name, message, cause } : { ...value, kind };
  return Object.fromEntries(Object.entries(fields).map(([key, field]) => [key, portrait(field, dir)]));
}

/** All that is in a folder, whatever bytes its names are. */
export function tree(dir: string | Buffer) {
  return nodeSync.readdirSync(dir, 'buffer').map((name) => {
    const path = Buffer.concat([Buffer.from(dir), Buffer.from(sep), name]);
    const stats = nodeSync.lstatSync(path);
    const entry = [name.toString('latin1'), stats.mode, stats.uid, stats.gid];
    if (stats.isDirectory()) return [...entry, tree(path)];
    if (stats.isSymbolicLink()) return [...entry, nodeSync.readlinkSync(path, 'latin1')];
    return [...entry, stats.nlink, stats.isFile() && nodeSync.readFileSync(path, 'latin1')];
  });
}

let folder: string | undefined;

/** One folder serves a whole test, so that both modules are given the same paths. */
function freshFolder() {
  if (folder === undefined) {
    folder = tempDir();
    onTestFinished(() => {
      folder = undefined;
    });
  }
  for (const name of nodeSync.readdirSync(folder)) nodeSync.rmSync(join(folder, name), { recursive: true });
  nodeSync.mkdirSync(join(folder, 'dir'));
  nodeSync.writeFileSync(join(folder, 'file'), CONTENT);
  return folder;
}

export async function observe(fs, program) {
  const dir = freshFolder();
  const at = (name: string) => join(dir, name);
  // Outside the `try`: a function that throws instead of rejecting fails the test.
  const running = program(fs, at);
  let outcome: unknown;
  try {
    outcome = { value: await running };
  } catch (error) {
    outcome = { error };
  }
  return { outcome: portrait(outcome, dir), files: tree(dir) };
}

/**
 * Runs `program(fs, at)` on both modules, each in a folder that holds 'file' and 'dir', and expects the same result
 * or error and the same files afterwards. `at` gives a path in the folder.
 */
export async function expectSame(program, label = String(program)) {
  const expected = await observe(node, program);
  // A slip in the program itself would be the same on both sides.
  expect(inspect(expected.outcome, { depth: null }), label).not.toMatch(/is not (defined|a function)/);
  expect.soft(await observe(ringio, program), label).toStrictEqual(expected);
}

/** As `expectSame`, for `program(handle, fs, at)` on 'file'. It also compares where the position ends up. */
export function expectSameOnHandle(program, flags = 'r+') {
  return expectSame(async (fs, at) => {
    const handle = await fs.open(at('file'), flags);
    try {
      const outcome = await Promise.allSettled([program(handle, fs, at)]);
      const readable = handle.fd !== -1 && /[r+]/.test(flags);
      return [outcome, readable && nodeSync.readFileSync(handle.fd, 'latin1')];
    } finally {
      await handle.close();
    }
  }, `${flags}: ${program}`);
}

export async function expectAllSame(programs) {
  for (const program of programs) await expectSame(program);
}

export async function expectAllSameOnHandle(programs, flags?: string) {
  for (const program of programs) await expectSameOnHandle(program, flags);
}
