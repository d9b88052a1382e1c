// A backend without a system below it, for the real scheduler. From a seed it delays, reorders, shortens and fails
// operations, and answers cancels early, late or never. It records every breach of the rules in `violations`.

import { constants } from 'node:os';
import { Code, Outcome, StatField, Trait, Whence } from '../../src/engine/contract/protocol.js';

export function seededRandom(seed: number) {
  let state = Math.imul(seed + 1, 0x9e3779b1);
  const next = () => {
    state = (state + 0x6d2b79f5) | 0;
    const mixed = Math.imul(state ^ (state >>> 15), state | 1);
    return (Math.imul(mixed ^ (mixed >>> 13), 0x2c1b3c6d) >>> 0) / 2 ** 32;
  };
  const below = (limit: number) => Math.floor(next() * limit);
  return { below, chance: (odds: number) => next() < odds, pick: (list) => list[below(list.length)] };
}

const viewsOf = ({ request: { views, view, start, length } }) =>
  views ?? [view.subarray(start, start + length)];
const isWrite = ({ code }) => code === Code.Write || code === Code.WriteVector;
const isRead = ({ code }) => code === Code.Read || code === Code.ReadVector;

export class SimulatedBackend {
  name = 'threads';
  violations: string[] = [];
  /** By path: `{ bytes, pipe, append }`. */
  files = new Map();
  descriptors = new Map();
  failureOdds = 0;
  /** The operations completed so far, and the count at which no more complete until it is raised. */
  steps = 0;
  stopAt = Infinity;
  #host;
  random;
  #inFlight = [];
  #owesTurn = false;

  constructor(host, random) {
    this.#host = host;
    this.random = random;
  }

  get busy() {
    return this.#inFlight.length > 0 || this.#owesTurn;
  }

  enter(batch, count) {
    for (const operation of batch.slice(0, count)) {
      const { fd, code } = operation;
      if (fd >= 0 && !this.descriptors.has(fd))
        this.violations.push(`code ${code} on closed descriptor ${fd}`);
      if (this.#inFlight.some((other) => other.operation === operation))
        this.violations.push('submitted twice');
      const closes = (one) => one.code === Code.Close;
      if (
        fd >= 0 &&
        this.#inFlight.some(({ operation: other }) => other.fd === fd && (closes(other) || closes(operation)))
      ) {
        this.violations.push(`descriptor ${fd} is closed while it is in use`);
      }
      this.#inFlight.push({
        operation,
        cancelled: false,
        written: isWrite(operation) && Buffer.concat(viewsOf(operation)),
      });
    }
    while (this.#mayComplete() && this.random.chance(0.3)) this.#completeOne();
    this.#owesTurn = this.random.chance(0.1);
    return !this.#owesTurn;
  }

  cancel(operation) {
    const entry = this.#inFlight.find((other) => other.operation === operation);
    if (entry) entry.cancelled = true;
  }

  /** One turn of the event loop. */
  turn() {
    while (this.#mayComplete() && this.random.chance(0.6)) this.#completeOne();
    this.#owesTurn = false;
    this.#host.resume();
  }

  wait() {
    this.#completeOne();
  }

  handOverAt({ fd }, position) {
    this.descriptors.get(fd).position = position;
    return true;
  }

  pending() {
    return this.#inFlight.map(({ operation }) => operation);
  }

  #mayComplete() {
    return this.#inFlight.length > 0 && this.steps < this.stopAt;
  }

  #completeOne() {
    this.steps++;
    const [{ operation, cancelled, written }] = this.#inFlight.splice(
      this.random.below(this.#inFlight.length),
      1,
    );
    if (written && !written.equals(Buffer.concat(viewsOf(operation))))
      this.violations.push('memory changed during a write');
    const { code } = operation;
    const mayFail = isRead(operation) || isWrite(operation) || code === Code.Sync;
    let result: number;
    if (cancelled && code !== Code.Close && this.random.chance(0.6)) result = Outcome.Cancelled;
    else if (mayFail && this.random.chance(this.failureOdds)) result = -constants.errno.EIO;
    else result = this.perform(operation);
    // The system may leave anything in the part of a read's memory that it does not report.
    if (isRead(operation) && result < 0) for (const view of viewsOf(operation)) view.fill(0xee);
    this.#host.complete(operation, result);
  }

  perform(operation) {
    const open = this.descriptors.get(operation.fd);
    if (isRead(operation) || isWrite(operation)) return open ? this.#transfer(operation, open) : 0;
    switch (operation.code) {
      case Code.Open:
        return this.open(operation, this.files.get(operation.request.path));
      case Code.Close:
        this.descriptors.delete(operation.fd);
        return 0;
      case Code.Seek: {
        const bases = {
          [Whence.Start]: 0,
          [Whence.Current]: open.position,
          [Whence.End]: open.file.bytes.length,
        };
        open.position = bases[operation.request.whence] + operation.request.offset;
        return open.position;
      }
      case Code.Stat:
        operation.request.status.fill(0).writeUInt32LE(open.file.bytes.length, StatField.Size * 8);
        return 0;
      default:
        return [Code.ReadFile, Code.WriteFile, Code.AtomicWrite, Code.CopyFile].includes(operation.code)
          ? Outcome.Declined
          : 0;
    }
  }

  open(operation, file) {
    // The lowest free number, as on a real system, so that a use after close can hit another file.
    let fd = 1000;
    while (this.descriptors.has(fd)) fd++;
    this.descriptors.set(fd, { file, position: 0 });
    const kind = file.pipe ? Trait.Pipe : Trait.Disk | Trait.Seekable | (file.append ? Trait.Append : 0);
    const sizeBytes = file.pipe ? 0 : this.random.pick([0, file.bytes.length, file.bytes.length * 2]);
    operation.found = { traits: kind | Trait.Readable | Trait.Writable, sizeBytes };
    return fd;
  }

  #transfer(operation, open) {
    const { file } = open;
    const views = viewsOf(operation);
    const appends = isWrite(operation) && (file.pipe || file.append);
    const position = appends
      ? file.bytes.length
      : operation.request.position < 0
        ? open.position
        : operation.request.position;
    const most = isWrite(operation)
      ? operation.request.length
      : Math.max(Math.min(operation.request.length, file.bytes.length - position), 0);
    const count = most > 1 && this.random.chance(0.4) ? 1 + this.random.below(most) : most;
    if (isWrite(operation)) {
      file.bytes = Buffer.concat([file.bytes], Math.max(file.bytes.length, position + count));
      Buffer.concat(views).copy(file.bytes, position, 0, count);
    } else {
      let done = 0;
      for (const view of views)
        if (done < count) done += file.bytes.copy(view, 0, position + done, position + count);
    }
    if (operation.request.position < 0) open.position = position + count;
    return count;
  }
}
