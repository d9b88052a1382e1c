import { expect, test } from 'vitest';
import { needsPlainDisk } from '../support/mounts.js';
import { needs } from '../support/platform.js';
import { runWorkload } from '../support/workload.js';

const OPCODES = ['read', 'write', 'readv', 'writev', 'async_cancel'];
const FEATURES = ['submit_all', 'defer_taskrun', 'max_workers', 'probe', 'streams', 'nowait'];

const masked = (mask: string[], backend = 'io_uring') =>
  runWorkload({ env: { RINGIO_BACKEND: backend, RINGIO_MASK: mask.join(',') } });

test.for([...OPCODES, ...FEATURES])('io_uring works on a kernel without %s', async (feature, context) => {
  needs(context, 'ring');
  expect(await masked([feature])).toMatchObject({ backend: 'io_uring', inFlight: 0 });
});

test('with everything missing at once, all work goes past the ring', async (context) => {
  needs(context, 'ring');
  needsPlainDisk(context);
  const { ringEntries } = await masked([]);
  if (ringEntries === undefined) context.skip('this kernel does not show a ring in /proc');
  expect(ringEntries).toBeGreaterThan(0);
  expect(await masked([...OPCODES, ...FEATURES])).toMatchObject({ backend: 'io_uring', ringEntries: 0 });
});

test('threads works on a kernel without RWF_NOWAIT', async (context) => {
  needs(context, 'proc', 'addon');
  expect(await masked(['nowait'], 'threads')).toMatchObject({ backend: 'threads' });
});
