import { execFileSync } from 'node:child_process';
import {
  fstatSync,
  mkdtempSync,
  readdirSync,
  readlinkSync,
  realpathSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { isWindows } from './platform.js';

/**
 * A folder that is removed when the running test ends. Wine keeps a deleted file's name until it is closed, and a
 * server or stream may still be closing one, so the event loop must go on turning between the attempts.
 */
export function tempDir(parent = tmpdir()) {
  const dir = realpathSync(mkdtempSync(join(parent, 'ringio-test-')));
  onTestFinished(() => rm(dir, { recursive: true, force: true, maxRetries: 30, retryDelay: 20 }));
  return dir;
}

/** A path in a new temporary folder; the file exists if `content` is given. */
export function tempFile(content?: string | Uint8Array) {
  const path = join(tempDir(), 'file');
  if (content !== undefined) writeFileSync(path, content);
  return path;
}

export function tempFifo() {
  const path = tempFile();
  execFileSync('mkfifo', [path]);
  return path;
}

/** Bytes in which any stretch that is lost, doubled or moved shows. */
export function pattern(size: number, seed = 1) {
  const words = new Uint32Array(Math.ceil(size / 4));
  for (let index = 0; index < words.length; index++)
    words[index] = Math.imul(index + seed * 7919, 0x9e3779b1);
  return Buffer.from(words.buffer, 0, size);
}

/** Windows has no list of descriptors. It gives out the lowest free number, so trying the first 256 finds them. */
function descriptorsByIdentity(path: string) {
  const below = statSync(path).isDirectory() ? readdirSync(path, { recursive: true }) : [];
  const identity = ({ dev, ino }) => `${dev} ${ino}`;
  const wanted = ['', ...below].map((name) => identity(statSync(join(path, name), { bigint: true })));
  return Array.from({ length: 256 }, (_, fd) => fd).filter((fd) => {
    try {
      return wanted.includes(identity(fstatSync(fd, { bigint: true })));
    } catch {
      return false;
    }
  });
}

/** This process's descriptors for `path` and whatever is below it. On Linux, and for files on Windows. */
export function descriptorsFor(path: string) {
  if (isWindows) return descriptorsByIdentity(path);
  return readdirSync('/proc/self/fd').filter((fd) => {
    try {
      return readlinkSync(`/proc/self/fd/${fd}`).startsWith(path);
    } catch {
      return false;
    }
  });
}

/** The error that `promise` rejects with. */
export function rejection(promise: Promise<unknown>) {
  return promise.then(
    (value) => Promise.reject(new Error(`expected a rejection, got ${value}`)),
    (error) => error,
  );
}

/**
 * Lets the event loop turn, so that what was started has been submitted. A worker may not have begun it yet, so a
 * test must hold either way.
 */
export async function turn() {
  await new Promise(setImmediate);
  await new Promise(setImmediate);
}
