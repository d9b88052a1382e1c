import { once } from 'node:events';
import { describe, expect, test } from 'vitest';
import { RequestLog } from '../../src/cli/serve/log.js';
import { HUGE_BYTES, MiB } from '../http/support.js';
import { needs } from '../support/platform.js';
import { serving } from './support.js';

const LINE = /^\d{4}-\d\d-\d\dT[\d:.]+Z 127\.0\.0\.1 (\S+ \S+ \d+) \d+\.\dms( aborted)?$/;

function entriesOf(stdout: string) {
  return stdout
    .split('\n')
    .slice(1, -1)
    .map((line) => line.replace(LINE, '$1$2'));
}

describe.for([1, 2])('with --workers %i', (workers) => {
  const args = ['--log', '--clean-urls', '--workers', `${workers}`];

  test('each request gets one line, by the time that the command ends', async (context) => {
    needs(context, 'signals');
    const { child, ended, get, open } = await serving({ 'a.html': '', huge: HUGE_BYTES }, args);
    await Promise.all([get('/a?b=%0A'), get('/none', {}, 'HEAD'), get('/', {}, 'PUT')]);
    const download = await open('/huge');
    child.kill('SIGTERM');
    download.stream.destroy();
    expect(entriesOf((await ended).stdout).sort()).toEqual([
      'GET /a?b=%0A 200',
      'GET /huge 200 aborted',
      'HEAD /none 404',
      'PUT / 405',
    ]);
  });

  test('a log that nobody reads holds no request up, and says how many lines it lost', async (context) => {
    needs(context, 'signals');
    const { child, ended, status } = await serving({ a: '' }, args);
    const path = `/a?${'x'.repeat(15_000)}`;
    // More than can be under way, however the processes are scheduled. Each has a write of about 4 MiB and as much
    // behind it, and the first of several twice that, since it takes a worker's lines all at once.
    const requests = workers === 1 ? 800 : 2600;
    child.stdout.pause();
    const client = async () => {
      for (let count = 0; count < requests / 4; count++) expect(await status(path)).toBe(200);
    };
    await Promise.all(Array.from({ length: 4 }, client));
    child.stdout.resume();
    child.kill('SIGTERM');
    const entries = entriesOf((await ended).stdout);
    const notes = entries.filter((entry) => entry !== `GET ${path} 200`);
    const dropped = notes.reduce((sum, note) => sum + Number(/ dropped (\d+) lines/.exec(note)[1]), 0);
    expect(dropped).toBeGreaterThan(0);
    expect(entries.length - notes.length + dropped).toBe(requests);
  });
});

test("lines that a worker has dropped are counted, also while the first process drops that worker's lines", async () => {
  const written = [];
  const primary = new RequestLog(async (lines, dropped) => written.push([lines.length, dropped]));
  const worker = new RequestLog(async (lines, dropped) => primary.add(lines, dropped));
  // Each is full until it writes, at the end of this turn. The worker is first.
  const full = `${'x'.repeat(4 * MiB - 1)}\n`;
  for (const lines of [full, 'a\n', 'b\n', 'c\n']) worker.add(lines);
  primary.add(full);
  await worker.flush();
  await primary.flush();
  expect(written).toEqual([[full.length, 4]]);
});

test('it serves on when the reader of the log has gone', async (context) => {
  needs(context, 'signals');
  const { child, ended, status } = await serving({ a: '' }, ['--log']);
  await once(child.stdout.destroy(), 'close');
  for (let count = 0; count < 3; count++) expect(await status('/a')).toBe(200);
  child.kill('SIGTERM');
  expect(await ended).toMatchObject({ code: 0, stderr: expect.stringMatching(/^Finishing[^\n]*\n$/) });
});
