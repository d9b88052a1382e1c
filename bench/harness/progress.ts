let progressShown = '';

/** One line that rewrites itself, on a terminal only. */
export function showProgress(line: string): void {
  if (!process.stderr.isTTY || line === progressShown) return;
  progressShown = line;
  process.stderr.write(`\r\x1b[K${line.slice(0, (process.stderr.columns || 80) - 1)}`);
}
