// launch.mjs run|start [ARGUMENT...]: builds what is out of date, and starts that program of the harness.

import { main } from '../scripts/lib/run.mjs';
import { setUp } from '../scripts/lib/setup.mjs';
import { buildHarness } from './bundle.mjs';

await main(async () => {
  const [program] = process.argv.splice(2, 1);
  await setUp();
  await buildHarness();
  await import(`../build/bench/${program}.js`);
});
