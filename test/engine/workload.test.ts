import { expect, test } from 'vitest';
import { needsPlainDisk } from '../support/mounts.js';
import { backend, needs } from '../support/platform.js';
import { runWorkload } from '../support/workload.js';

test('every kind of operation works in one program, and none is left in flight', async (context) => {
  needs(context, 'fifo', 'proc');
  if (backend === 'io_uring') needsPlainDisk(context);
  const { ringEntries, ...info } = await runWorkload({});
  expect(info).toMatchObject({ backend, inFlight: 0, stderr: '' });
  // Not every kernel shows a ring in /proc.
  expect(ringEntries, 'the entries that went through the ring').not.toBe(0);
});
