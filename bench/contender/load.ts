// Keeps a number of operations in flight. Each style of API has a loop of its own, so that none pays for a wrapper.

import type { Meter } from './meter.js';

export type Done = (error: Error | null, result?: unknown) => void;
type PromiseCall = (key: number, slot: number) => Promise<unknown>;
type CallbackCall = (key: number, slot: number, done: Done) => void;
type SyncCall = (key: number, slot: number) => unknown;

/** One operation through one API. `key` says what to work on, and `slot` whose buffer to use. */
export type Form = ({ promise: PromiseCall } | { callback: CallbackCall } | { sync: SyncCall }) & {
  close?: () => unknown;
};

/** What is the same for every API: the choice of the next key, and the check of a result. */
export interface Plan {
  next(slot: number): number;
  check?(result: unknown, key: number, slot: number): void;
}

export interface Load {
  inFlight: number;
  /** Starts this many operations a second. Without it, or with 0, as many as it can. */
  perSecond?: number;
}

async function promiseLoop(meter: Meter, slot: number, call: PromiseCall, plan: Plan): Promise<void> {
  const { next, check } = plan;
  while (meter.take()) {
    const key = next(slot);
    const started = meter.start();
    const result = await call(key, slot);
    meter.stop(started);
    check?.(result, key, slot);
  }
}

function callbackLoop(meter: Meter, slot: number, call: CallbackCall, { next, check }: Plan): Promise<void> {
  return new Promise((resolve, reject) => {
    let key = 0;
    let started = 0;
    const issue = (): void => {
      if (meter.take()) {
        key = next(slot);
        started = meter.start();
        call(key, slot, done);
      } else resolve();
    };
    const done: Done = (error, result) => {
      try {
        if (error) throw error;
        meter.stop(started);
        check?.(result, key, slot);
        issue();
      } catch (failure) {
        reject(failure);
      }
    };
    issue();
  });
}

function syncLoop(meter: Meter, call: SyncCall, { next, check }: Plan): void {
  while (meter.take()) {
    const key = next(0);
    const started = meter.start();
    const result = call(key, 0);
    meter.stop(started);
    check?.(result, key, 0);
  }
}

async function runFlatOut(meter: Meter, inFlight: number, form: Form, plan: Plan): Promise<void> {
  if ('sync' in form) return syncLoop(meter, form.sync, plan);
  const slots = Array.from({ length: inFlight }, (_, slot) =>
    'promise' in form
      ? promiseLoop(meter, slot, form.promise, plan)
      : callbackLoop(meter, slot, form.callback, plan),
  );
  await Promise.all(slots);
}

/** One at a time. Each tick of a timer does what has fallen due, so a late timer does not lower the rate. */
function runPaced(meter: Meter, perSecond: number, form: Form, { next, check }: Plan): Promise<void> {
  const total = Math.ceil((meter.durationMs * perSecond) / 1000);
  const began = performance.now();
  let timer: NodeJS.Timeout;
  return new Promise<void>((resolve, reject) => {
    let [key, started, waiting] = [0, 0, false];
    const succeed = (result: unknown): void => done(null, result);
    const issue = (): void => {
      if (waiting) return;
      if (meter.operations === total) resolve();
      else if (meter.operations < ((performance.now() - began) * perSecond) / 1000) {
        meter.operations++;
        waiting = true;
        key = next(0);
        started = meter.start();
        if ('promise' in form) form.promise(key, 0).then(succeed, reject);
        else if ('callback' in form) form.callback(key, 0, done);
        else succeed(form.sync(key, 0));
      }
    };
    const done: Done = (error, result) => {
      try {
        if (error) throw error;
        meter.stop(started);
        check?.(result, key, 0);
        waiting = false;
        issue();
      } catch (failure) {
        reject(failure);
      }
    };
    timer = setInterval(issue, 1000 / perSecond);
  }).finally(() => clearInterval(timer));
}

/** Runs operations until the round is over. */
export function runLoad(meter: Meter, { inFlight, perSecond }: Load, form: Form, plan: Plan): Promise<void> {
  return perSecond ? runPaced(meter, perSecond, form, plan) : runFlatOut(meter, inFlight, form, plan);
}

/** Runs one operation for each key below `count`, in order, however long that takes. */
export function runEach(
  meter: Meter,
  { count, inFlight }: { count: number; inFlight: number },
  form: Form,
  check?: Plan['check'],
): Promise<void> {
  let key = 0;
  meter.runFor(meter.operations + count);
  return runFlatOut(meter, inFlight, form, { next: () => key++, check });
}

/** Gives every number below `count`, a power of two, once in a scattered order, and then starts again. */
export function scattered(count: number): () => number {
  let key = Math.floor(Math.random() * count);
  return () => {
    key = (Math.imul(key, 1664525) + 1013904223) & (count - 1);
    return key;
  };
}
