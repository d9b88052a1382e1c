/** The smallest value that at least `share` (0 to 1) of the values do not exceed; NaN if there are none. */
export function percentile(values: ArrayLike<number>, share: number): number {
  const sorted = Float64Array.from(values).sort();
  return sorted[Math.max(0, Math.ceil(share * sorted.length) - 1)] ?? Number.NaN;
}

/** NaN if there are no values. */
export function median(values: ArrayLike<number>): number {
  const sorted = Float64Array.from(values).sort();
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

export function sum(values: number[]): number {
  return values.reduce((total, value) => total + value, 0);
}

/** Student's t for a two-sided 95% interval. The formula is within 0.5% from five degrees of freedom on. */
function studentT(degrees: number): number {
  return [12.71, 4.3, 3.18, 2.78][degrees - 1] ?? 1.96 + 2.37 / degrees + 3.2 / degrees ** 2;
}

export interface Ratio {
  value: number;
  /** The 95% confidence interval reaches from `value / (1 + margin)` to `value * (1 + margin)`. */
  margin: number;
  rounds: number;
}

/** The geometric mean of the ratios of rounds that ran side by side, so that what slows both sides cancels out. */
export function pairedRatio(over: number[], under: number[]): Ratio | undefined {
  const logs = over.slice(0, under.length).map((value, round) => Math.log(value / under[round]));
  const rounds = logs.length;
  if (rounds === 0) return undefined;
  const mean = sum(logs) / rounds;
  if (rounds === 1) return { value: Math.exp(mean), margin: Number.POSITIVE_INFINITY, rounds };
  const variance = sum(logs.map((each) => (each - mean) ** 2)) / (rounds - 1);
  const margin = Math.expm1(studentT(rounds - 1) * Math.sqrt(variance / rounds));
  return { value: Math.exp(mean), margin, rounds };
}

export function isSteady({ margin, rounds }: Ratio): boolean {
  return rounds >= 3 && margin <= 0.1;
}
