/** A contender gave or wrote something other than it should have. */
export class WrongResult extends Error {
  override name = 'WrongResult';
}

/** This machine cannot run the measurement. It is skipped, with the message as the reason. */
export class Unavailable extends Error {
  override name = 'Unavailable';
}

export function checkEqual(what: string, actual: unknown, expected: unknown): void {
  if (actual !== expected) throw new WrongResult(`${what}: expected ${expected}, got ${actual}`);
}

export function codeOf(error: unknown): string | undefined {
  return (error as NodeJS.ErrnoException | undefined)?.code;
}
