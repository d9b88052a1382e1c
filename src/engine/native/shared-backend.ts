// One native backend for all the copies of ringio that a thread loads from one place. A native backend keeps its
// ring and threads until its own thread ends, and Jest loads a new copy for each test file.

import type { Addon } from '../../addon/addon.js';
import type { Backend, BackendName, Host, Opened } from '../contract/backend.js';
import type { CallbackQueue } from '../contract/callback-queue.js';
import type { AnyOperation, Description } from '../contract/operation.js';
import { Option, StatField } from '../contract/protocol.js';
import { NativeBackend, type NativeSettings } from './native-backend.js';
import { statuses } from './records.js';

const STATUS_WORDS = StatField.Count * 2;

/** The host of a native backend. It passes each completion on to the scheduler that started the backend, or a guest. */
class Hub implements Host {
  readonly backend: NativeBackend;
  /** Those of the copy that started the backend, which is where the addon writes. */
  readonly statuses = statuses;
  /** The guest of each operation in flight that has one. */
  readonly guests = new Map<AnyOperation, Guest>();
  /** The schedulers of guests that were told to wait for the event loop's turn. */
  readonly waiting: Host[] = [];
  readonly owner: Host;

  constructor(owner: Host, addon: Addon, settings: NativeSettings) {
    this.owner = owner;
    this.backend = new NativeBackend(this, addon, settings);
  }

  complete(operation: AnyOperation, result: number): void {
    const guest = this.guests.size === 0 ? undefined : this.guests.get(operation);
    if (guest === undefined) this.owner.complete(operation, result);
    else guest.complete(operation, result);
  }

  resume(): void {
    this.owner.resume();
    while (this.waiting.length > 0) this.waiting.pop()?.resume();
  }
}

/** A later scheduler's use of a backend. Any call of it may complete the operations of the others too. */
class Guest implements Required<Backend> {
  readonly name: BackendName;
  readonly fallbackReason: string | undefined;
  readonly callbacks: CallbackQueue;

  readonly #host: Host;
  readonly #hub: Hub;
  #entering = false;

  constructor(host: Host, hub: Hub) {
    this.#host = host;
    this.#hub = hub;
    this.name = hub.backend.name;
    this.fallbackReason = hub.backend.fallbackReason;
    this.callbacks = hub.backend.callbacks;
  }

  enter(batch: readonly AnyOperation[], count: number): boolean {
    this.#claim(batch, count);
    this.#entering = true;
    const mayGoOn = this.#hub.backend.enter(batch, count);
    this.#entering = false;
    if (mayGoOn) this.#hub.owner.resume();
    else this.#hub.waiting.push(this.#host);
    return mayGoOn;
  }

  start(batch: readonly AnyOperation[], count: number): void {
    this.#claim(batch, count);
    this.#hub.backend.start(batch, count);
  }

  complete(operation: AnyOperation, result: number): void {
    this.#hub.guests.delete(operation);
    if (operation.options & Option.InReply && result >= 0)
      statuses.set(this.#hub.statuses.subarray(result, result + STATUS_WORDS), result);
    this.#host.complete(operation, result);
    // There is room now for what the scheduler holds back, and nothing else would tell it.
    if (!this.#entering) this.#host.resume();
  }

  cancel(operation: AnyOperation): void {
    this.#hub.backend.cancel(operation);
  }

  wait(): void {
    this.#hub.backend.wait();
  }

  pending(): AnyOperation[] {
    return [...this.#hub.guests].filter(([, guest]) => guest === this).map(([operation]) => operation);
  }

  describe(fd: number): Description | number {
    return this.#hub.backend.describe(fd);
  }

  handOverAt(descriptor: Opened, position: number): boolean {
    return this.#hub.backend.handOverAt(descriptor, position);
  }

  #claim(batch: readonly AnyOperation[], count: number): void {
    for (let index = 0; index < count; index++) this.#hub.guests.set(batch[index] as AnyOperation, this);
  }
}

/** This thread's native backend with these settings, started if there is none yet. Throws if it cannot start. */
export function nativeBackend(
  host: Host,
  addon: Addon & { hubs?: Map<string, Hub> },
  settings: NativeSettings,
): NativeBackend | Guest {
  const key = `${settings.backend} ${settings.queueDepth} ${settings.maxSpinUs} ${process.env.RINGIO_MASK}`;
  addon.hubs ??= new Map();
  const known = addon.hubs.get(key);
  if (known !== undefined) return new Guest(host, known);
  const hub = new Hub(host, addon, settings);
  addon.hubs.set(key, hub);
  return hub.backend;
}
