import { formatBytes } from '../common/text.js';

const REDRAW_MS = 100;
const MAX_BAR_COLUMNS = 40;

/** Shorter than `columns`, since a line that wraps cannot be drawn over. While the total is unknown there is no bar. */
export function progressLine(
  doneBytes: number,
  totalBytes: number | undefined,
  elapsedMs: number,
  columns: number,
): string {
  const rate = formatBytes((doneBytes * 1000) / Math.max(elapsedMs, 1));
  if (totalBytes === undefined) return `${formatBytes(doneBytes)}  ${rate}/s`.slice(0, columns - 1);
  const share = totalBytes === 0 ? 1 : doneBytes / totalBytes;
  const percent = `${Math.floor(share * 100)}%`.padStart(4);
  const figures = `${percent}  ${formatBytes(doneBytes)} of ${formatBytes(totalBytes)}  ${rate}/s`;
  // Room for the widest figures, so that the bar keeps its length.
  const width = Math.min(
    MAX_BAR_COLUMNS,
    columns - '[] 100%  1023.9 MiB of 1023.9 MiB  1023.9 MiB/s '.length,
  );
  if (width < 5) return figures.slice(0, columns - 1);
  return `[${'#'.repeat(Math.floor(share * width)).padEnd(width, '-')}] ${figures}`;
}

/** One line of a terminal, drawn over as a copy goes on. */
export class ProgressBar {
  readonly #terminal: NodeJS.WriteStream;
  readonly #startedMs = performance.now();
  #drawnMs = Number.NEGATIVE_INFINITY;
  #drawnLength = 0;
  #latest: [doneBytes: number, totalBytes: number | undefined] | undefined;

  constructor(terminal: NodeJS.WriteStream) {
    this.#terminal = terminal;
  }

  update(doneBytes: number, totalBytes: number | undefined): void {
    this.#latest = [doneBytes, totalBytes];
    if (performance.now() - this.#drawnMs >= REDRAW_MS) this.#draw();
  }

  /** Leaves the last state on its line. */
  end(): void {
    this.#draw();
    if (this.#latest !== undefined) this.#terminal.write('\n');
  }

  #draw(): void {
    if (this.#latest === undefined) return;
    this.#drawnMs = performance.now();
    const line = progressLine(...this.#latest, this.#drawnMs - this.#startedMs, this.#terminal.columns || 80);
    // Spaces rather than an escape sequence, which a dumb terminal would print.
    this.#terminal.write(`\r${line.padEnd(this.#drawnLength)}`);
    this.#drawnLength = line.length;
  }
}
