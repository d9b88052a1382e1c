/**
 * Shows one line that the next overwrites, on a terminal only. An empty text clears it.
 * @param {string} text
 * @returns {void}
 */
export function showProgress(text) {
  const { stderr } = process;
  if (stderr.isTTY) stderr.write(`\r${text.slice(0, (stderr.columns || 80) - 1)}\x1b[K`);
}
