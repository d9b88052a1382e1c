import { checkInteger, checkOptions, invalidType } from '../errors/arguments.js';
import { interruption, watchInterrupts } from './interrupts.js';
import { type Cancel, Scope } from './scope.js';

/** What `signal` takes everywhere. */
export type Signal = AbortSignal | CancelToken;

/** The last argument of whatever can wait. */
export interface CancelOptions {
  signal?: Signal | undefined;
}

const MAX_TIMEOUT_MS = 2 ** 31 - 1;

let scopeOfToken: (token: CancelToken) => Scope;

/**
 * Cancels any number of operations, at a lower cost for each than an `AbortSignal`.
 *
 * @example
 * using token = CancelToken.timeout(500);
 * const line = await stdin().readLine({ signal: token });
 */
export class CancelToken implements Disposable {
  #scope: Scope;
  #signal: AbortSignal | undefined;
  #release: (() => void) | undefined;

  static {
    scopeOfToken = (token) => token.#scope;
  }

  /** A token with a parent is cancelled when the parent is; cancelling it leaves the parent alone. */
  constructor(parent?: Signal) {
    this.#scope = new Scope(parent === undefined ? undefined : [scopeOfSignal(parent, 'parent')]);
  }

  /** Cancelled after `ms` milliseconds, with a `TimeoutError` as its reason. It does not keep the process alive. */
  static timeout(ms: number): CancelToken {
    checkInteger(typeof ms === 'number' ? Math.ceil(ms) : ms, 'ms', 0, MAX_TIMEOUT_MS);
    const token = new CancelToken();
    const expire = (): void => token.cancel(new DOMException(`Timed out after ${ms} ms`, 'TimeoutError'));
    // The global timer, not `clock`'s, so that a program's tests can fake it.
    const timer = setTimeout(expire, ms);
    timer.unref?.();
    token.#release = () => clearTimeout(timer);
    return token;
  }

  /** Cancelled as soon as one of `signals` is. */
  static any(signals: Iterable<Signal>): CancelToken {
    if (typeof signals?.[Symbol.iterator] !== 'function') {
      throw invalidType('signals', 'an iterable of CancelTokens or AbortSignals', signals);
    }
    const token = new CancelToken();
    token.#scope = new Scope(Array.from(signals, (signal) => scopeOfSignal(signal, 'signals')));
    return token;
  }

  /**
   * Cancelled by the next Ctrl+C, SIGTERM or Ctrl+Break, which then does not end the process; `reason.signal` names
   * it. Once the token is interrupted or disposed, signals do what they did before. It does not keep the process alive.
   *
   * @example
   * using token = CancelToken.onInterrupt();
   * await copyFile('disk.img', 'backup.img', { signal: token });
   */
  static onInterrupt(): CancelToken {
    const token = new CancelToken();
    token.#release = watchInterrupts({
      insists: false,
      onInterrupt: (signal) => token.cancel(interruption(signal)),
    });
    return token;
  }

  get cancelled(): boolean {
    return this.#scope.cancelled;
  }

  /** What `cancel` was given; `undefined` until then. */
  get reason(): unknown {
    return this.#scope.reason;
  }

  /** The same cancellation as an `AbortSignal`, for other libraries. */
  get signal(): AbortSignal {
    if (this.#signal === undefined) {
      const controller = new AbortController();
      this.#signal = controller.signal;
      if (this.cancelled) controller.abort(this.reason);
      else this.#scope.watch({ onCancel: (scope) => controller.abort(scope.reason) });
    }
    return this.#signal;
  }

  /** Only the first call counts. */
  cancel(reason: unknown = new DOMException('This operation was aborted', 'AbortError')): void {
    this.#scope.cancel(reason);
  }

  /** Throws the `AbortError` that a cancelled operation rejects with. */
  throwIfCancelled(): void {
    this.#scope.throwIfCancelled();
  }

  /** Drops the token's timer, its links to parents and its signal handler. It does not cancel. */
  [Symbol.dispose](): void {
    this.#scope.orphan();
    this.#release?.();
    this.#release = undefined;
  }
}

function scopeOfSignal(signal: unknown, name: string): Scope {
  if (signal instanceof CancelToken) return scopeOfToken(signal);
  // A token of another copy of ringio is followed through its `AbortSignal`.
  const isToken = typeof (signal as Partial<CancelToken> | null)?.throwIfCancelled === 'function';
  const candidate = (isToken ? (signal as CancelToken).signal : signal) as Partial<AbortSignal> | null;
  if (typeof candidate?.aborted === 'boolean' && typeof candidate.addEventListener === 'function') {
    return Scope.ofSignal(candidate as AbortSignal);
  }
  throw invalidType(name, 'an AbortSignal or a CancelToken', signal);
}

/** @internal Checks a call's options and gives the scope of their `signal`. */
export function cancelOf(options: CancelOptions | null | undefined): Cancel {
  if (options === undefined) return undefined;
  const { signal } = checkOptions(options);
  if (signal !== undefined && signal !== null) return scopeOfSignal(signal, 'options.signal');
  // A bare signal has no `signal` of its own to find, and would silently cancel nothing.
  if (options !== null && 'aborted' in options)
    throw invalidType('options', 'an object like { signal }', options);
  return undefined;
}

/** @internal The options that hand a scope to code outside, such as a user's own `RawIO`. */
export function optionsOf(cancel: Cancel): { signal: AbortSignal | undefined } & Disposable {
  if (cancel === undefined) return { signal: undefined, [Symbol.dispose]: () => {} };
  const controller = new AbortController();
  const watcher = { onCancel: (): void => controller.abort(cancel.reason) };
  if (cancel.cancelled) watcher.onCancel();
  else cancel.watch(watcher);
  return { signal: controller.signal, [Symbol.dispose]: () => cancel.unwatch(watcher) };
}
