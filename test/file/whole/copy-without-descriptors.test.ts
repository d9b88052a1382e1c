import { existsSync } from 'node:fs';
import { expect, test } from 'vitest';
import { evaluate } from '../../support/child.js';
import { pattern, tempFile } from '../../support/files.js';
import { needsTool } from '../../support/tools.js';

test('a cancelled copy leaves no partial file, even when no descriptor is left', async (context) => {
  needsTool(context, 'prlimit');
  const to = tempFile();
  // Every number below the limit is taken, and those that the copy frees are above it.
  const source = `
    import { execFileSync } from 'node:child_process';
    import fs from 'node:fs';
    import { CancelToken, copyFile } from 'ringio';
    for (let n = 0; n < 50; n++) fs.openSync(process.execPath, 'r');
    const token = new CancelToken();
    const onProgress = () => {
      execFileSync('prlimit', ['--pid', process.pid, '--nofile=50']);
      token.cancel();
    };
    const copying = copyFile(process.argv[1], process.argv[2], { signal: token, onProgress });
    console.log(JSON.stringify(await copying.catch((error) => error.name)));`;
  expect(await evaluate(source, { args: [tempFile(pattern(20_000_000)), to] })).toBe('AbortError');
  expect(existsSync(to)).toBe(false);
});
