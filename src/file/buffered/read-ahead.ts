import { Limit } from '../../engine/contract/protocol.js';

/** A larger chunk would take too long to copy in one go. */
const MAX_CHUNK_BYTES = 1024 * 1024;
/** A caller who is away for more times the length of a read would gain too little. */
const MAX_AWAY_RATIO = 20;
const NEEDED_STREAK = 3;

let hasSpareCore: boolean | undefined;

/**
 * Times the large reads that go past a buffer, to tell whether the next should run while the caller works on the
 * last. That costs memory and a copy, so it pays only for a caller who takes at least as long as a read does.
 */
export class ReadAheadHeuristic {
  #beganMs = 0;
  #endedMs = 0;
  #streak = 0;

  /** Smaller reads of a cached file are made on this thread, where nothing runs beside them. */
  static suits(sizeBytes: number): boolean {
    if (sizeBytes <= Limit.InlineTransferBytes || sizeBytes > MAX_CHUNK_BYTES) return false;
    hasSpareCore ??= process.getBuiltinModule('node:os').availableParallelism() > 1;
    return hasSpareCore;
  }

  begin(): void {
    this.#beganMs = performance.now();
  }

  /** Gives whether to start the next read now. */
  end(full: boolean): boolean {
    const awayMs = this.#beganMs - this.#endedMs;
    this.#endedMs = performance.now();
    const readMs = this.#endedMs - this.#beganMs;
    this.#streak = full && awayMs > readMs && awayMs < MAX_AWAY_RATIO * readMs ? this.#streak + 1 : 0;
    return this.#streak >= NEEDED_STREAK;
  }
}
