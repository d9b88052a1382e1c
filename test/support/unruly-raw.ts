import fc from 'fast-check';
import { CancelToken } from 'ringio';

/** Seeded, so that CI is repeatable. RINGIO_TEST_SEED and RINGIO_TEST_RUNS make a longer search. */
export function propertyOptions(numRuns: number) {
  const { RINGIO_TEST_SEED = 20_251, RINGIO_TEST_RUNS = numRuns } = process.env;
  return { seed: Number(RINGIO_TEST_SEED), numRuns: Number(RINGIO_TEST_RUNS) };
}

/**
 * What the raw layer does on each of its calls, in a cycle: it moves at `most` so many bytes, answers `late` or at
 * once, and may have a `mishap`. With 'cancel-too-late' it cancels its caller, and moves the bytes all the same.
 */
export const whims = fc.array(
  fc.record({
    most: fc.constantFrom(1, 2, 3, 7, Infinity, Infinity),
    late: fc.boolean(),
    mishap: fc.constantFrom(...Array(10).fill('none'), 'error', 'cancel', 'cancel-too-late'),
  }),
  { minLength: 1, maxLength: 23 },
);

export const bufferSizes = fc.constantFrom(0, 1, 2, 3, 4, 5, 8, 16, 33, undefined);

const CALM = { most: Infinity, late: false, mishap: 'none' };

/** A `RawIO` in memory that moves few bytes at a time, answers late, fails, and cancels its caller. */
export class UnrulyRaw {
  position = 0;
  closes = 0;
  /** The errors that writes were failed with. */
  writeErrors = [];
  /** What the test passes to its current call. */
  token = new CancelToken();
  #calls = 0;

  constructor(
    public content: Buffer,
    public whims = [CALM],
    public seekable = true,
  ) {}

  /** From now on it only keeps its short and late answers. */
  calmDown() {
    this.whims = this.whims.map((whim) => ({ ...whim, mishap: 'none' }));
  }

  /** The options for the test's next call. */
  nextCall() {
    this.token = new CancelToken();
    return { signal: this.token };
  }

  readSomeInto(view, { signal }) {
    return this.#transfer(signal, [], (most) => {
      const start = Math.min(this.position, this.content.length);
      const count = this.content.copy(view, 0, start, start + Math.min(most, view.length));
      this.position += count;
      return count;
    });
  }

  writeSome(data, { signal }) {
    return this.#transfer(signal, this.writeErrors, (most) => {
      const part = data.subarray(0, most);
      this.content = overwritten(this.content, this.position, part);
      this.position += part.length;
      return part.length;
    });
  }

  seek(offset, whence) {
    this.position = { start: 0, current: this.position, end: this.content.length }[whence] + offset;
    return this.position;
  }

  truncate(size) {
    this.content = Buffer.concat([this.content, Buffer.alloc(size)], size);
  }

  close() {
    this.closes++;
  }

  #transfer(signal, errors, move) {
    const { most, late, mishap } = this.whims[this.#calls++ % this.whims.length];
    const act = () => {
      if (mishap.startsWith('cancel')) this.token.cancel();
      if (mishap === 'cancel') signal?.throwIfAborted();
      if (mishap !== 'error') return move(most);
      errors.push(Object.assign(new Error('injected'), { code: 'EIO' }));
      throw errors.at(-1);
    };
    return late ? Promise.resolve().then().then().then(act) : act();
  }
}

export function overwritten(content: Buffer, position: number, data: Uint8Array) {
  if (data.length === 0) return content;
  const result = Buffer.alloc(Math.max(content.length, position + data.length));
  content.copy(result);
  result.set(data, position);
  return result;
}

/** `{ value }` or `{ error }`, where only the raw layer's own mishaps count as errors. */
export function outcome(call: Promise<unknown>) {
  return call.then(
    (value) => ({ value }),
    (error) => (error.code === 'EIO' || error.code === 'ABORT_ERR' ? { error } : Promise.reject(error)),
  );
}
