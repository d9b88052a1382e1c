// Which precompressed copies of a file a client takes (RFC 9110, section 12.5.3).

export interface Encoding {
  /** As in `Content-Encoding`. */
  readonly name: string;
  readonly suffix: string;
}

/** The smaller first. */
const ENCODINGS: readonly Encoding[] = [
  { name: 'br', suffix: '.br' },
  { name: 'gzip', suffix: '.gz' },
];

let lastHeader = '';
let lastAnswer: readonly Encoding[] = [];

/** The `q` of each item of `Accept` or `Accept-Encoding`. */
export function parseWeights(header: string): Map<string, number> {
  const weights = new Map<string, number>();
  for (const item of header.toLowerCase().split(',')) {
    const [name = '', ...parameters] = item.split(';').map((part) => part.trim());
    const weight = Number(parameters.find((part) => part.startsWith('q='))?.slice(2) ?? 1) || 0;
    weights.set(name === 'x-gzip' ? 'gzip' : name, weight);
  }
  return weights;
}

/** Those that `Accept-Encoding` allows and does not rank below the plain file, best first. */
export function acceptedEncodings(header: string = ''): readonly Encoding[] {
  // Nearly all browsers send the same value.
  if (header === lastHeader) return lastAnswer;
  const weights = parseWeights(header);
  const weightOf = (name: string): number => weights.get(name) ?? weights.get('*') ?? 0;
  const accepted = ENCODINGS.filter(
    ({ name }) => weightOf(name) > 0 && weightOf(name) >= weightOf('identity'),
  );
  lastHeader = header;
  lastAnswer = accepted.sort((first, second) => weightOf(second.name) - weightOf(first.name));
  return lastAnswer;
}
