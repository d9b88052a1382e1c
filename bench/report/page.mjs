import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { SetupError } from '../../scripts/lib/run.mjs';
import { drawChart } from './chart.mjs';
import { settingTable, summaryTable, workloadTable } from './tables.mjs';
import { targetTables } from './verdicts.mjs';

/** @import { Results } from '../common/types.mjs' */

/**
 * Replaces what stands between `<!-- name -->` and `<!-- /name -->`.
 * @param {string} page
 * @param {string} name
 * @param {string} content
 * @returns {string}
 */
function replaceSection(page, name, content) {
  const opening = `<!-- ${name} -->`;
  const from = page.indexOf(opening);
  const to = page.indexOf(`<!-- /${name} -->`);
  if (from < 0 || to < from) throw new SetupError(`performance.md has lost its ${opening} markers`);
  return `${page.slice(0, from)}${opening}\n\n${content}\n\n${page.slice(to)}`;
}

/**
 * Rewrites the tables of performance.md, and performance.svg.
 * @param {string} docsDir
 * @param {Results} results
 * @returns {void}
 */
export function writeDocs(docsDir, results) {
  const details = Object.entries(results.workloads).map(
    ([id, result]) =>
      `<details><summary>${result.title} (<code>${id}</code>)</summary>\n\n${workloadTable(result)}\n\n</details>`,
  );
  const chart = '![ringio against libuv, workload by workload](performance.svg)';
  const sections = {
    summary: [chart, settingTable(results), summaryTable(results)].join('\n\n'),
    targets: targetTables(results),
    details: details.join('\n'),
  };
  const path = join(docsDir, 'performance.md');
  let page = readFileSync(path, 'utf8');
  for (const [name, content] of Object.entries(sections)) page = replaceSection(page, name, content);
  writeFileSync(path, page);
  writeFileSync(join(docsDir, 'performance.svg'), drawChart(results));
}
