/**
 * The smallest value that at least `share` of the values do not exceed.
 * @param {ArrayLike<number>} values
 * @param {number} share From 0 to 1.
 * @returns {number} NaN if there are no values.
 */
export function percentile(values, share) {
  const sorted = Float64Array.from(values).sort();
  return sorted[Math.max(0, Math.ceil(share * sorted.length) - 1)] ?? Number.NaN;
}

/**
 * @param {ArrayLike<number>} values
 * @returns {number} NaN if there are no values.
 */
export function median(values) {
  const sorted = Float64Array.from(values).sort();
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

/**
 * Half the distance from the lowest value to the highest, as a share of the median.
 * @param {number[]} values
 * @returns {number}
 */
export function spread(values) {
  return (Math.max(...values) - Math.min(...values)) / 2 / median(values);
}
