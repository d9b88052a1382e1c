// Puts the whole-file writes to one path in call order.
//
// Calls are first told apart by the last name of their path, which costs no system call. Only when two that are
// under way share that name and spell its folder differently is the system asked which folders those are.

import type { Cancel } from '../../cancel/scope.js';
import { unlessCancelled } from '../../cancel/unless-cancelled.js';
import type { Descriptor } from '../../engine/calls/descriptor.js';
import { statPath } from '../../engine/calls/paths.js';
import { type BytePath, bytesOf, nameStart, toBytePath } from '../../engine/contract/byte-path.js';
import { identityOf } from '../../engine/contract/identity.js';
import { identityIn, isSameFile, type StatRecord } from '../../engine/contract/stats.js';
import type { Path } from '../../errors/arguments.js';
import { clock } from '../../task/clock.js';
import { Fifo, type Linked } from '../../task/fifo.js';
import { drive, Future, type Task } from '../../task/future.js';
import { ignore } from '../../task/steps.js';

/** How long a call that waits for its own data holds up later ones. That data may be waiting for one of them. */
const PATIENCE_MS = 1000;
/** A folder that answers this much later than another is a different one, such as one on a mount that is stuck. */
const LATE_MS = 200;
const IDENTIFY_ATTEMPTS = 3;
const FOLDS_CASE = process.platform === 'win32' || process.platform === 'darwin';

const { setTimeout, clearTimeout, setImmediate } = clock;

/** By last name. A call that is alone with its name stands here itself, and needs nothing else. */
const byName = new Map<string, Ticket | Namesakes>();
let ticketCount = 0;

/** The calls on one file: the one that has the turn, and those that wait for it. */
class PathQueue {
  readonly waiting = new Fifo<Ticket>();
  holder: Ticket | undefined;
  /** The number of the latest call that has replaced the content. */
  replacedBy = 0;
  /** A FIFO that one call has left open for the next. */
  pipe: Descriptor | undefined;
  #advancing = false;

  /** A loop, so that a long queue of calls which fail at once uses no stack. */
  advance(): void {
    if (this.#advancing) return;
    this.#advancing = true;
    for (let next = this.waiting.first; next !== undefined; next = this.waiting.first) {
      if (this.holder !== undefined && !this.holder.givesWay()) break;
      this.waiting.remove(next);
      this.holder = next;
      next.admit();
    }
    this.#advancing = false;
    if (this.holder !== undefined) return;
    this.pipe?.close();
    this.pipe = undefined;
  }
}

/** One way to spell a folder, for as long as a call uses it. */
interface Spelling {
  readonly folder: BytePath;
  users: number;
  /** What the system says the folder is, once it has been asked and has answered. */
  identity: string | undefined;
  queue: PathQueue | undefined;
}

function* identify(folder: BytePath): Task<string> {
  for (let attempt = 0; attempt < IDENTIFY_ATTEMPTS; attempt++) {
    try {
      const status = yield* statPath(bytesOf(`${folder}.`), true, undefined);
      return identityOf(identityIn(status));
    } catch {
      // A failure that passes must not cost the order. One that lasts fails the write too, which reports it.
    }
  }
  return `?${folder}`;
}

/**
 * The calls whose paths end in one name, and which may or may not mean one file.
 * It assigns each to the queue of its file, in call order.
 */
class Namesakes {
  readonly #spellings = new Map<BytePath, Spelling>();
  readonly #queues = new Map<string, { queue: PathQueue; spellings: number }>();
  readonly #unassigned = new Fifo<Ticket>();
  /** The first spelling, which has a queue from the start, until the system has said what its folder is. */
  #first: Spelling | undefined;
  #asksAboutFirst = false;
  #assigning = false;
  /** Those that the system has been asked about, and has not answered for. */
  readonly #unanswered = new Set<Spelling>();
  #lateness: NodeJS.Timeout | undefined;

  constructor(holder: Ticket) {
    const queue = new PathQueue();
    this.#first = { folder: holder.folder(), users: 1, identity: undefined, queue };
    this.#spellings.set(this.#first.folder, this.#first);
    queue.holder = holder;
    holder.queue = queue;
    holder.spelling = this.#first;
  }

  get empty(): boolean {
    return this.#spellings.size === 0;
  }

  add(ticket: Ticket): void {
    const folder = ticket.folder();
    const known = this.#spellings.get(folder);
    ticket.spelling = known ?? { folder, users: 0, identity: undefined, queue: undefined };
    ticket.spelling.users++;
    this.#unassigned.push(ticket);
    if (known === undefined) {
      this.#spellings.set(folder, ticket.spelling);
      if (this.#first !== undefined && !this.#asksAboutFirst) this.#ask(this.#first);
      this.#asksAboutFirst = true;
      this.#ask(ticket.spelling);
    }
    this.#assign();
  }

  remove(ticket: Ticket): void {
    const spelling = ticket.spelling as Spelling;
    if (ticket.queue === undefined) this.#unassigned.remove(ticket);
    if (--spelling.users === 0) {
      this.#spellings.delete(spelling.folder);
      const identity = spelling.queue && spelling.identity;
      const shared = identity === undefined ? undefined : this.#queues.get(identity);
      if (shared !== undefined && --shared.spellings === 0) this.#queues.delete(identity as string);
      if (spelling === this.#first) this.#first = undefined;
    }
    this.#assign();
  }

  #ask(spelling: Spelling): void {
    this.#unanswered.add(spelling);
    const answered = (identity: string): void => {
      this.#learn(spelling, identity);
      this.#watchForLate();
    };
    drive(identify(spelling.folder), answered, ignore);
  }

  #watchForLate(): void {
    if (this.#unanswered.size === 0) {
      clearTimeout(this.#lateness);
      this.#lateness = undefined;
    } else if (this.#lateness === undefined) {
      const late = [...this.#unanswered];
      this.#lateness = setTimeout(() => {
        // After the event loop's next look at the engine, in case it was the loop that was late.
        setImmediate(() => {
          for (const spelling of late) this.#learn(spelling, '?');
          this.#lateness = undefined;
          this.#watchForLate();
        });
      }, LATE_MS);
    }
  }

  #learn(spelling: Spelling, identity: string): void {
    if (!this.#unanswered.delete(spelling) || spelling.users === 0) return;
    spelling.identity = identity;
    if (spelling === this.#first) {
      this.#queues.set(identity, { queue: spelling.queue as PathQueue, spellings: 1 });
      this.#first = undefined;
    }
    this.#assign();
  }

  #queueOf(spelling: Spelling): PathQueue | undefined {
    const { identity } = spelling;
    if (spelling.queue !== undefined || identity === undefined || this.#first !== undefined)
      return spelling.queue;
    const shared = this.#queues.get(identity) ?? { queue: new PathQueue(), spellings: 0 };
    this.#queues.set(identity, shared);
    shared.spellings++;
    spelling.queue = shared.queue;
    return shared.queue;
  }

  #assign(): void {
    if (this.#assigning) return;
    this.#assigning = true;
    for (let ticket = this.#unassigned.first; ticket !== undefined; ticket = this.#unassigned.first) {
      ticket.queue = this.#queueOf(ticket.spelling as Spelling);
      if (ticket.queue === undefined) break;
      this.#unassigned.remove(ticket);
      ticket.queue.waiting.push(ticket);
      ticket.queue.advance();
    }
    this.#assigning = false;
  }
}

const enum Place {
  Waiting,
  Holding,
  /** It has let later calls go first, and is in no queue. */
  Aside,
  Ended,
}

function nameOf(target: Path | number): string {
  // No last name holds a slash.
  if (typeof target === 'number') return `/${target}`;
  const path = String(target);
  const name = path.slice(nameStart(path));
  return FOLDS_CASE ? name.toLowerCase() : name;
}

/** One call's place in the order of the writes to a path or descriptor. It is taken at once; pair it with `end`. */
export class Ticket implements Linked<Ticket> {
  /** For the queues in this file. */
  previous: Ticket | undefined;
  next: Ticket | undefined;
  queue: PathQueue | undefined;
  spelling: Spelling | undefined;
  /** How often it has let later calls go first. */
  overtakings = 0;

  readonly #target: Path | number;
  readonly #name: string;
  readonly #number = ++ticketCount;
  #place = Place.Waiting;
  #admitted: Future<void> | undefined;
  #paused = false;
  #patience: NodeJS.Timeout | 'spent' | undefined;

  constructor(target: Path | number) {
    this.#target = target;
    this.#name = nameOf(target);
    const others = byName.get(this.#name);
    if (others === undefined) {
      byName.set(this.#name, this);
      this.#place = Place.Holding;
      return;
    }
    const namesakes = others instanceof Ticket ? new Namesakes(others) : others;
    byName.set(this.#name, namesakes);
    namesakes.add(this);
  }

  get hasTurn(): boolean {
    return this.#place === Place.Holding;
  }

  /** Waits until the turn has come, or after `pause` has come again. */
  *wait(cancel: Cancel): Task<void> {
    this.#paused = false;
    if (this.#place === Place.Aside) {
      this.#place = Place.Waiting;
      this.queue?.waiting.push(this);
      this.queue?.advance();
    }
    if (this.hasTurn) return;
    this.#admitted = new Future<void>();
    yield* unlessCancelled(this.#admitted, cancel);
  }

  /** The call now waits for its data, and touches the file again only after `wait`. */
  pause(): void {
    this.#paused = true;
    this.queue?.advance();
  }

  noteReplaced(): void {
    if (this.queue !== undefined) this.queue.replacedBy = Math.max(this.queue.replacedBy, this.#number);
  }

  /** Whether a later call went first and replaced the content of `file`, so that this call's is out of date. */
  *isSuperseded(file: StatRecord): Task<boolean> {
    if (typeof this.#target === 'number' || (this.queue?.replacedBy ?? 0) <= this.#number) return false;
    try {
      // The path may have named another file by then, as when a log was rotated.
      return isSameFile(file, yield* statPath(this.#target, true, undefined));
    } catch {
      return false;
    }
  }

  /** Leaves `pipe` open if a call is waiting for it, since its reader would take a close for the end. */
  passOn(pipe: Descriptor): boolean {
    if (this.queue?.waiting.first === undefined || this.queue.pipe !== undefined) return false;
    this.queue.pipe = pipe;
    return true;
  }

  takePipe(): Descriptor | undefined {
    const pipe = this.queue?.pipe;
    if (this.queue !== undefined) this.queue.pipe = undefined;
    return pipe;
  }

  /** Harmless twice. */
  end(): void {
    const place = this.#place;
    if (place === Place.Ended) return;
    this.#place = Place.Ended;
    if (this.spelling === undefined) return void byName.delete(this.#name);
    if (typeof this.#patience === 'object') clearTimeout(this.#patience);
    const { queue } = this;
    if (place === Place.Waiting) queue?.waiting.remove(this);
    else if (place === Place.Holding && queue !== undefined) queue.holder = undefined;
    const namesakes = byName.get(this.#name) as Namesakes;
    namesakes.remove(this);
    if (namesakes.empty && byName.get(this.#name) === namesakes) byName.delete(this.#name);
    queue?.advance();
  }

  /** For `Namesakes`. */
  folder(): BytePath {
    const path = typeof this.#target === 'number' ? '' : toBytePath(this.#target);
    return path.slice(0, nameStart(path));
  }

  /** For `PathQueue`. */
  admit(): void {
    this.#place = Place.Holding;
    this.#admitted?.resolve();
  }

  /** For `PathQueue`, when a later call is waiting: steps aside if it has been paused for too long. */
  givesWay(): boolean {
    if (!this.#paused) return false;
    this.#patience ??= setTimeout(() => {
      this.#patience = 'spent';
      this.queue?.advance();
    }, PATIENCE_MS);
    if (this.#patience !== 'spent') return false;
    this.#place = Place.Aside;
    this.overtakings++;
    return true;
  }
}
