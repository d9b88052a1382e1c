// Leaves writes of each kind to the exit, which `process.exit()` or Ctrl+C brings.
import { appendFile, openText, runInterruptible, stdout, writeFile } from 'ringio';

const file = await openText('open.txt', 'w');
await file.write('buffered');
await stdout().write('printed');
writeFile('whole.txt', 'first');
appendFile('whole.txt', ' second');
// The write has begun, and is not yet done.
await null;
if (process.argv.at(-1) === 'exit') process.exit();
await runInterruptible(async ({ signal }) => {
  process.kill(process.pid, 'SIGINT');
  await process.getBuiltinModule('node:timers/promises').setTimeout(600_000, undefined, { signal });
});
