// Large transfers that have nothing to do with what the buffers hold. They are hot paths, and take no task.

import { type Cancel, Scope } from '../../cancel/scope.js';
import type { Future } from '../../task/future.js';
import type { Buffers } from './buffers.js';
import type { CallOrder } from './call-order.js';

/** Each method gives `undefined` where the call has to go the long way. */
export class PassThrough {
  readonly #buffers: Buffers;
  readonly #order: CallOrder;

  constructor(buffers: Buffers, order: CallOrder) {
    this.#buffers = buffers;
    this.#order = order;
  }

  readSome(max: number, cancel: Cancel): Future<Buffer | null> | undefined {
    const { lower } = this.#buffers;
    return lower.readSome && this.#read(max, lower.readSome.bind(lower, max), cancel);
  }

  readSomeInto(view: Uint8Array, cancel: Cancel): Future<number> | undefined {
    return this.#read(view.length, (scope) => this.#buffers.lower.readSomeInto(view, scope), cancel);
  }

  writev(views: Uint8Array[], length: number, cancel: Cancel): Future<number> | undefined {
    const { lower, input, output } = this.#buffers;
    const order = this.#order;
    const mayHoldReads = input.rewindable && !input.idle;
    if (lower.appends || mayHoldReads || !order.calls.idle || lower.fd < 0 || !output.passes(length))
      return undefined;
    const scope = Scope.either(cancel, order.abandoning);
    if (scope.cancelled) return undefined;
    return order.asWrite(order.calls.runNow(() => output.writeThrough(views, scope)));
  }

  #read<T extends Buffer | number | null>(
    size: number,
    read: (cancel: Cancel) => Future<T>,
    cancel: Cancel,
  ): Future<T> | undefined {
    const { lower, input } = this.#buffers;
    const order = this.#order;
    const mayHoldWrites = lower.writable && !lower.isStream;
    if (size === 0 || mayHoldWrites || !order.reads.idle || lower.fd < 0 || !input.passes(size))
      return undefined;
    const scope = lower.isStream ? Scope.either(cancel, order.closing) : cancel;
    return scope?.cancelled ? undefined : order.reads.runNow(() => input.passed(read(scope), size));
  }
}
