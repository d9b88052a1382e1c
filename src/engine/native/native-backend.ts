import type { Addon, NativeEngine, NativeEngineOptions } from '../../addon/addon.js';
import type { Backend, BackendName, Host, Opened } from '../contract/backend.js';
import { CallbackQueue } from '../contract/callback-queue.js';
import type { AnyOperation, Description } from '../contract/operation.js';
import { Code, Limit, Reply } from '../contract/protocol.js';
import { Records, statuses } from './records.js';

export type NativeSettings = Pick<NativeEngineOptions, 'backend' | 'queueDepth' | 'maxSpinUs'>;

/** The addon's backends. Each operation in flight has a slot, by which its reply names it. */
export class NativeBackend implements Backend {
  readonly name: BackendName;
  readonly fallbackReason: string | undefined;
  readonly callbacks = new CallbackQueue(() => this.start([], 0));

  readonly #host: Host;
  readonly #engine: NativeEngine;
  readonly #shared = new Records();
  readonly #slots: (AnyOperation | undefined)[] = [];
  readonly #freeSlots: number[] = [];
  #cancels: AnyOperation[] = [];
  #replyCount = 0;
  #nextReply = 0;

  constructor(host: Host, addon: Addon, settings: NativeSettings) {
    this.#host = host;
    this.#engine = addon.createEngine({
      ...settings,
      mask: process.env.RINGIO_MASK ?? '',
      records: this.#shared.records,
      replies: this.#shared.replies,
      contents: this.#shared.contents,
      statuses,
      ...this.callbacks.shared,
      onWake: (replyCount) => {
        this.callbacks.beginDelivery();
        this.#deliver(replyCount);
        host.resume();
        this.callbacks.endDelivery();
      },
    });
    this.name = this.#engine.name as BackendName;
    this.fallbackReason = this.#engine.fallbackReason || undefined;
  }

  enter(batch: readonly AnyOperation[], count: number): boolean {
    this.#deliverRest();
    if (this.#cancels.length > 0) this.#sendCancels();
    for (let index = 0; index < count; index++) this.#write(batch[index] as AnyOperation, index);
    return this.#enterNative(count);
  }

  start(batch: readonly AnyOperation[], count: number): void {
    for (let index = 0; index < count; index++) this.#write(batch[index] as AnyOperation, index);
    this.#engine.start(count, this.#shared.payloads);
    this.#shared.clear(count);
  }

  cancel(operation: AnyOperation): void {
    this.#cancels.push(operation);
  }

  wait(): void {
    if (this.#nextReply < this.#replyCount) this.#deliverRest();
    else this.#deliver(this.#engine.wait());
  }

  pending(): AnyOperation[] {
    return this.#slots.filter((operation) => operation !== undefined);
  }

  describe(fd: number): Description | number {
    const [result, traits, sizeBytes] = this.#engine.describe(fd);
    return result < 0 ? result : { traits, sizeBytes };
  }

  handOverAt({ fd }: Opened, position: number): boolean {
    return this.#engine.seekNow(fd, position);
  }

  /** The addon gives the number of replies, or its complement when the event loop needs a turn. */
  #enterNative(count: number): boolean {
    const answer = this.#engine.enter(count, this.#shared.payloads);
    this.#shared.clear(count);
    this.#deliver(answer < 0 ? ~answer : answer);
    return answer >= 0;
  }

  #sendCancels(): void {
    const cancels = this.#cancels;
    this.#cancels = [];
    let count = 0;
    for (const operation of cancels) {
      // It may have completed since.
      if (operation.slot < 0) continue;
      this.#shared.writeCancel(count, operation.slot);
      if (++count === Limit.Batch) {
        this.#enterNative(count);
        count = 0;
      }
    }
    if (count > 0) this.#enterNative(count);
  }

  #write(operation: AnyOperation, index: number): void {
    const slot = this.#freeSlots.pop() ?? this.#slots.length;
    this.#slots[slot] = operation;
    operation.slot = slot;
    this.#shared.write(index, operation);
  }

  #deliver(replyCount: number): void {
    this.#replyCount = replyCount;
    this.#nextReply = 0;
    this.#deliverRest();
  }

  /** The cursor is a field, since a completion may end in `process.exit()`, whose hook comes back in here. */
  #deliverRest(): void {
    const { replies } = this.#shared;
    while (this.#nextReply < this.#replyCount) {
      const index = this.#nextReply++;
      const base = index * Reply.Count;
      const slot = (replies[base + Reply.Slot] as number) | 0;
      const operation = this.#slots[slot] as AnyOperation;
      this.#slots[slot] = undefined;
      this.#freeSlots.push(slot);
      operation.slot = -1;
      const result = replies[base + Reply.Result] as number;
      if (operation.code !== Code.Read && operation.code !== Code.Write)
        this.#shared.readExtras(index, operation, result);
      // As a small integer where it is one, so that it is not boxed on its way to the caller.
      this.#host.complete(operation, (result | 0) === result ? result | 0 : result);
    }
  }
}
