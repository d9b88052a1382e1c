import { join } from 'node:path';
import { expect } from 'vitest';
import { root, start } from '../support/child.js';

export const command = [process.execPath, join(root, 'dist', 'cli.js')];

export function ringio(args: string[], options = {}) {
  return start([...command, ...args], options);
}

/** The ending of a run that failed with `code` and exactly one line, which holds `text`. */
export function failure(code: number, text: string) {
  const escaped = text.replace(/[$()*+.?[\\\]^{|}]/g, '\\$&');
  return { code, stdout: '', stderr: expect.stringMatching(new RegExp(`^ringio: .*${escaped}.*\n$`)) };
}
