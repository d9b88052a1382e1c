// flood API SIZE TEXT_SIZE: writes SIZE bytes to standard output in one call, for Ctrl+C to interrupt.
// Only the first TEXT_SIZE are filled in. The rest are never reached, and take no memory.

import { writeFileSync } from 'node:fs';

const [api, sizeBytes, textBytes] = process.argv.slice(2);
const data = Buffer.alloc(Number(sizeBytes)).fill('A line of text on a terminal.\n', 0, Number(textBytes));

if (api === 'ringio') {
  const { runInterruptible, stdout } = await import('ringio');
  await runInterruptible((signal) => stdout().buffer.write(data, { signal }));
} else {
  // For comparison: the signal kills it where it stands, and nothing is cleaned up.
  writeFileSync(1, data);
}
