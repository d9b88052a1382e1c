import type { Future, Task } from '../../task/future.js';
import { Code, Option, Outcome, Trait } from '../contract/protocol.js';
import type { Open, Seek } from '../contract/request.js';
import type { StatRecord } from '../contract/stats.js';
import * as calls from './calls.js';
import { describe, fillStatRecord } from './describe.js';
import { readDisk, refusal, seek, truncate, writeDisk } from './disk.js';
import { type Job, NONBLOCKING, reads, type TransferJob, viewsOf } from './job.js';
import { open } from './open.js';
import { peekedBytes, transferStream } from './streams.js';

function* transfer(job: TransferJob): Task<number> {
  const { operation } = job;
  const views = viewsOf(operation);
  if (views === undefined) return Outcome.BadMemory;
  if (operation.traits & Trait.Stream) return yield* transferStream(job, views);
  return yield* (reads(operation) ? readDisk : writeDisk)(job, views);
}

/** A blocking read of a stream goes on after its cancel. */
function mayHaveLeftRead(traits: number): boolean {
  return (traits & Trait.Stream) !== 0 && (traits & (Trait.Readable | NONBLOCKING)) === Trait.Readable;
}

function* done(call: Future<void> | Task<void>): Task<number> {
  yield* call;
  return 0;
}

/** Carries one operation out, as `Code` defines it. */
export function* perform(job: Job): Task<number> {
  const { operation, pool } = job;
  const { fd, options, request } = operation;
  switch (request.code) {
    case Code.Open:
      return yield* open(job as Job<Open>);
    case Code.Describe:
      operation.found = describe(fd, yield* pool.run(calls.fstat(fd)));
      return 0;
    case Code.Close:
      peekedBytes.delete(fd);
      // A call that is still on the pool would meet whatever got the number next.
      if (pool.mayStillUse(fd) || (pool.exiting && mayHaveLeftRead(operation.traits))) return 0;
      return yield* done(pool.run(calls.close(fd)));
    case Code.Read:
    case Code.Write:
    case Code.ReadVector:
    case Code.WriteVector:
      return yield* transfer(job as TransferJob);
    case Code.Seek:
      return yield* seek(job as Job<Seek>);
    case Code.Stat:
    case Code.StatPath: {
      const call =
        request.code === Code.StatPath
          ? calls.stat(request.path, !(options & Option.NoFollow))
          : calls.fstat(fd);
      fillStatRecord(request.status as StatRecord, yield* pool.run(call));
      return 0;
    }
    case Code.Sync:
      return yield* done(pool.run(calls.sync(fd, (options & Option.DataOnly) !== 0)));
    case Code.Truncate:
      return yield* done(
        truncate(job, fd, request.sizeBytes, Number((yield* pool.run(calls.fstat(fd))).size)),
      );
    case Code.Rename:
      return yield* done(pool.run(calls.rename(request.path, request.newPath)));
    case Code.Unlink:
      return yield* done(pool.run(calls.unlink(request.path)));
    case Code.Allocate:
      throw refusal(operation, 'allocate space in');
    case Code.Lock:
      throw refusal(operation, 'lock');
    case Code.Unlock:
      throw refusal(operation, 'unlock');
    // Advice is only a hint.
    case Code.Advise:
    case Code.Nothing:
      return 0;
    // The short cuts and the calls on names, which their callers then make through `node:fs` or step by step.
    default:
      return Outcome.Declined;
  }
}
