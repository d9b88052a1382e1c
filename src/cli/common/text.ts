// Names and figures, for people to read.

const UNITS = ['KiB', 'MiB', 'GiB', 'TiB'];

/**
 * What steers a terminal, breaks a line, reorders the text around it or takes no room. Joiners and tags are left, as
 * scripts and emoji are spelled with them.
 */
export const UNPRINTABLE = /(?!\p{Join_Control}|[\u{e0020}-\u{e007f}])[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]/gu;

/** `text` on one line and in its own order, with the characters that would spoil that percent-encoded. */
export function printable(text: string): string {
  return text.replace(UNPRINTABLE, encodeURIComponent);
}

export function formatBytes(count: number): string {
  let text = `${Math.round(count)} B`;
  let value = count;
  for (const unit of UNITS) {
    if (value < 1024) break;
    value /= 1024;
    text = `${value.toFixed(1)} ${unit}`;
  }
  return text;
}
