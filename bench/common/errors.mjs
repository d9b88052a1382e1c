/** A contender gave or wrote something other than it should have. */
export class WrongResult extends Error {
  name = 'WrongResult';
}

/** This machine cannot run the measurement. It is skipped, with the message as the reason. */
export class Unavailable extends Error {
  name = 'Unavailable';
}

/**
 * @param {string} what
 * @param {unknown} actual
 * @param {unknown} expected
 * @returns {void}
 */
export function checkEqual(what, actual, expected) {
  if (actual !== expected) throw new WrongResult(`${what}: expected ${expected}, got ${actual}`);
}

/**
 * @param {unknown} error
 * @returns {string | undefined}
 */
export function codeOf(error) {
  return /** @type {NodeJS.ErrnoException | undefined} */ (error)?.code;
}
