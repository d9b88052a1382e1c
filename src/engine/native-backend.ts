import type { Addon, NativeEngine, NativeEngineOptions } from '../addon/addon.js';
import type { Backend, BackendName, Description, Host } from './backend.js';
import type { AnyOperation } from './operation.js';
import { Code, Field, Limit, Reply } from './protocol.js';

export type NativeSettings = Pick<NativeEngineOptions, 'backend' | 'queueDepth' | 'maxSpinUs'>;

/** The addon's backends, reached through two shared arrays: one of records going down, one of replies coming up. */
export class NativeBackend implements Backend {
  readonly name: BackendName;
  readonly fallbackReason: string | undefined;

  readonly #host: Host;
  readonly #engine: NativeEngine;
  readonly #records = new Float64Array(Limit.Batch * Field.Count);
  readonly #replies = new Float64Array(Limit.Batch * Reply.Count);
  /** Two for each record. */
  readonly #payloads: unknown[] = new Array(Limit.Batch * 2).fill(undefined);
  /** One for each reply: the contents that a `ReadFile` found. */
  readonly #contents: (Buffer | undefined)[] = new Array(Limit.Batch).fill(undefined);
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
      records: this.#records,
      replies: this.#replies,
      contents: this.#contents,
      onWake: (replyCount) => {
        this.#deliver(replyCount);
        host.resume();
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

  /** The addon gives the number of replies, or its complement when the event loop needs a turn. */
  #enterNative(count: number): boolean {
    const answer = this.#engine.enter(count, this.#payloads);
    for (let index = 0; index < count * 2; index++) this.#payloads[index] = undefined;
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
      this.#records[count * Field.Count + Field.Code] = Code.Cancel;
      this.#records[count * Field.Count + Field.Slot] = operation.slot;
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
    const records = this.#records;
    const base = index * Field.Count;
    records[base + Field.Code] = operation.code;
    records[base + Field.Slot] = slot;
    records[base + Field.Fd] = operation.fd;
    records[base + Field.Traits] = operation.traits;
    records[base + Field.Options] = operation.options;
    records[base + Field.Position] = operation.position;
    records[base + Field.Start] = operation.start;
    records[base + Field.Length] = operation.length;
    records[base + Field.Arg] = operation.arg;
    records[base + Field.Mode] = operation.mode;
    this.#payloads[index * 2] = operation.payload;
    this.#payloads[index * 2 + 1] = operation.second;
  }

  #deliver(replyCount: number): void {
    this.#replyCount = replyCount;
    this.#nextReply = 0;
    this.#deliverRest();
  }

  /** The cursor is a field, since a completion may end in `process.exit()`, whose hook comes back in here. */
  #deliverRest(): void {
    const replies = this.#replies;
    while (this.#nextReply < this.#replyCount) {
      const index = this.#nextReply++;
      const base = index * Reply.Count;
      const slot = (replies[base + Reply.Slot] as number) | 0;
      const operation = this.#slots[slot] as AnyOperation;
      this.#slots[slot] = undefined;
      this.#freeSlots.push(slot);
      operation.slot = -1;
      if (operation.code !== Code.Read && operation.code !== Code.Write) this.#readExtras(operation, index);
      const result = replies[base + Reply.Result] as number;
      // As a small integer where it is one, so that it is not boxed on its way to the caller.
      this.#host.complete(operation, (result | 0) === result ? result | 0 : result);
    }
  }

  #readExtras(operation: AnyOperation, index: number): void {
    operation.detail = (this.#replies[index * Reply.Count + Reply.Detail] as number) | 0;
    operation.size = this.#replies[index * Reply.Count + Reply.Size] as number;
    if (operation.code !== Code.ReadFile && operation.code !== Code.Fetch) return;
    operation.data = this.#contents[index];
    this.#contents[index] = undefined;
  }
}
