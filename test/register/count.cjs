// Says how many operations the engine was given, in the file that the test names.

const { writeFileSync } = require('node:fs');
const { isMainThread } = require('node:worker_threads');
const { engineInfo } = require('ringio');

if (isMainThread)
  process.on('exit', () => writeFileSync(process.env.COUNT_FILE, `${engineInfo().submitted}`));
