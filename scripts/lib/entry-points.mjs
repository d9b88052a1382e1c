// What package.json names beside the ES modules: the file for `require`, and declarations for either kind of module.

import { writeFileSync } from 'node:fs';
import { join } from 'node:path';

/**
 * The build is chosen as the program runs. Tools that trace a program's files, such as @vercel/nft, would not read an
 * export condition as Node does.
 * @param {string} entry
 * @returns {string}
 */
function forRequire(entry) {
  return `'use strict';
// The module that \`import\` gives, so that a program has one ringio. Jest, for one, cannot load it and gets a copy.
function load() {
  try {
    return require('./${entry}.js');
  } catch {
    return require('./cjs-${entry}.cjs');
  }
}
module.exports = load();
`;
}

/**
 * These only pass on the declarations in `dist/types`, which are CommonJS so that both kinds of module can refer to them.
 * A class is thus one type, whether it is imported or required.
 * @param {string} source
 * @param {boolean} hasDefault
 * @returns {string}
 */
function declarationsForImport(source, hasDefault) {
  const types = source.replace(/^src(.*)ts$/, './types$1js');
  const ofDefault = `import all = require('${types}');
declare const whole: typeof all.default;
export default whole;
`;
  return `export * from '${types}';\n${hasDefault ? ofDefault : ''}`;
}

/**
 * Writes NAME.cjs and NAME.d.ts for each entry point.
 * @param {string} dist
 * @param {Record<string, string>} entries The source of each.
 * @param {import('rolldown').OutputChunk[]} modules What they were compiled to.
 * @returns {void}
 */
export function writeEntryPoints(dist, entries, modules) {
  writeFileSync(join(dist, 'types', 'package.json'), '{ "type": "commonjs" }\n');
  for (const [entry, source] of Object.entries(entries)) {
    const hasDefault = modules.some(
      (chunk) => chunk.fileName === `${entry}.js` && chunk.exports.includes('default'),
    );
    writeFileSync(join(dist, `${entry}.cjs`), forRequire(entry));
    writeFileSync(join(dist, `${entry}.d.ts`), declarationsForImport(source, hasDefault));
  }
}
