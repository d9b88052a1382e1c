/**
 * Three significant digits, and never an exponent.
 * @param {number} value
 * @returns {string}
 */
export function formatNumber(value) {
  return value.toLocaleString('en-US', { maximumSignificantDigits: 3 });
}

/**
 * Rounds down, so that a loss never reads as 1.00×.
 * @param {number} ratio
 * @returns {string}
 */
export function formatRatio(ratio) {
  const digits = ratio < 10 ? 2 : 1;
  return `${(Math.floor(ratio * 10 ** digits + 1e-9) / 10 ** digits).toFixed(digits)}×`;
}

/**
 * A table that is Markdown, and lines up on a terminal too.
 * @param {string[][]} rows The heading first. Columns that are empty below it are left out.
 * @param {(column: number) => boolean} isText Other columns are numbers, set to the right.
 * @returns {string}
 */
export function table(rows, isText) {
  if (rows.length === 1) return '';
  const columns = rows[0]
    .map((_, index) => ({ index, width: Math.max(3, ...rows.map((row) => row[index]?.length ?? 0)) }))
    .filter(({ index }) => rows.slice(1).some((row) => row[index]));
  const [heading, ...body] = rows.map((row) =>
    columns.map(({ index, width }) => (row[index] ?? '')[isText(index) ? 'padEnd' : 'padStart'](width)),
  );
  const rule = columns.map(({ index, width }) => (isText(index) ? '-' : ':').padStart(width, '-'));
  return [heading, rule, ...body].map((cells) => `| ${cells.join(' | ')} |`).join('\n');
}
