// npm run bench:peers

import { BENCH_PEERS, fetchPeer } from './lib/peers.mjs';
import { main, run, SetupError } from './lib/run.mjs';

await main(() => {
  if (process.platform !== 'linux') {
    throw new SetupError('This fetches Linux builds. Give your own with --node, --newer-node and --bun');
  }
  for (const [name, peer] of Object.entries(BENCH_PEERS)) {
    console.log(`${name}: ${run(fetchPeer(peer), ['--version'], { quiet: true }).trim()}`);
  }
});
