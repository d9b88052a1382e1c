// The `Range` header (RFC 9110, section 14).

/** `end` is exclusive. */
export interface ByteRange {
  start: number;
  end: number;
}

/** An empty range is one that the file cannot satisfy; `undefined` is one that is not valid. */
function parseOne(text: string, sizeBytes: number): ByteRange | undefined {
  const [, first, last] = /^(\d*)-(\d*)$/.exec(text) ?? [];
  if (first) {
    if (last && Number(last) < Number(first)) return undefined;
    return { start: Number(first), end: last ? Math.min(Number(last) + 1, sizeBytes) : sizeBytes };
  }
  // The last bytes of an empty file are all of it, which no `Content-Range` can express.
  if (!last || (sizeBytes === 0 && Number(last) > 0)) return undefined;
  return { start: Math.max(sizeBytes - Number(last), 0), end: sizeBytes };
}

/**
 * The part of a file that `header` asks for, or `undefined` to send it whole, as a server always may: for another
 * unit, a header that is not valid, and ranges that do not join into one.
 */
export function parseRange(header: string, sizeBytes: number): ByteRange | 'unsatisfiable' | undefined {
  if (!/^bytes=/i.test(header)) return undefined;
  const items = header.slice('bytes='.length).split(',');
  const texts = items.map((item) => item.trim()).filter((text) => text !== '');
  const ranges: ByteRange[] = [];
  for (const text of texts) {
    const range = parseOne(text, sizeBytes);
    if (range === undefined) return undefined;
    if (range.start < range.end) ranges.push(range);
  }
  const [joined, ...rest] = ranges.sort((first, second) => first.start - second.start);
  if (joined === undefined) return texts.length > 0 ? 'unsatisfiable' : undefined;
  for (const { start, end } of rest) {
    if (start > joined.end) return undefined;
    joined.end = Math.max(joined.end, end);
  }
  return joined;
}
