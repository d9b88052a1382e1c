// npm run api: rewrites the snapshots of the public API.

import { checkApi } from './lib/api-report.mjs';
import { main } from './lib/run.mjs';
import { setUp } from './lib/setup.mjs';

await main(async () => {
  await setUp();
  await checkApi(true);
});
