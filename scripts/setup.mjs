// npm run build

import { main } from './lib/run.mjs';
import { setUp } from './lib/setup.mjs';

await main(setUp);
