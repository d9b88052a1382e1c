// Keeps a number of operations in flight. Each style of API has a loop of its own, so that none pays for a wrapper.

/** @import { Meter } from './meter.mjs' */

/** @typedef {(error: Error | null, result?: unknown) => void} Done */

/**
 * One operation through one API. `key` says what to work on, and `lane` whose buffer to use.
 * @typedef {({ promise: (key: number, lane: number) => Promise<unknown> }
 *   | { callback: (key: number, lane: number, done: Done) => void }
 *   | { sync: (key: number, lane: number) => unknown }) & { close?: () => unknown }} Form
 */

/**
 * What is the same for every API: the choice of the next key, and the check of a result.
 * @typedef {object} Plan
 * @property {(lane: number) => number} next
 * @property {(result: unknown, key: number, lane: number) => void} [check]
 */

/**
 * @param {Meter} meter
 * @param {number} lane
 * @param {(key: number, lane: number) => Promise<unknown>} call
 * @param {Plan} plan
 * @returns {Promise<void>}
 */
async function promiseLane(meter, lane, call, { next, check }) {
  while (meter.take()) {
    const key = next(lane);
    const started = meter.start();
    const result = await call(key, lane);
    meter.stop(started);
    check?.(result, key, lane);
  }
}

/**
 * @param {Meter} meter
 * @param {number} lane
 * @param {(key: number, lane: number, done: Done) => void} call
 * @param {Plan} plan
 * @returns {Promise<void>}
 */
function callbackLane(meter, lane, call, { next, check }) {
  return new Promise((resolve, reject) => {
    let key = 0;
    let started = 0;
    const issue = () => {
      if (!meter.take()) return resolve();
      key = next(lane);
      started = meter.start();
      call(key, lane, done);
    };
    /** @type {Done} */
    const done = (error, result) => {
      if (error) return reject(error);
      try {
        meter.stop(started);
        check?.(result, key, lane);
        issue();
      } catch (failure) {
        reject(failure);
      }
    };
    issue();
  });
}

/**
 * @param {Meter} meter
 * @param {number} inFlight
 * @param {Form} form
 * @param {Plan} plan
 * @returns {Promise<void>}
 */
export async function runLanes(meter, inFlight, form, plan) {
  if ('sync' in form) {
    while (meter.take()) {
      const key = plan.next(0);
      const started = meter.start();
      const result = form.sync(key, 0);
      meter.stop(started);
      plan.check?.(result, key, 0);
    }
    return;
  }
  const lanes = Array.from({ length: inFlight }, (_, lane) =>
    'promise' in form
      ? promiseLane(meter, lane, form.promise, plan)
      : callbackLane(meter, lane, form.callback, plan),
  );
  await Promise.all(lanes);
}

/**
 * Gives every number below `count` once, in a scattered order, and then starts again.
 * @param {number} count A power of two.
 * @returns {() => number}
 */
export function scattered(count) {
  let key = Math.floor(Math.random() * count);
  return () => {
    key = (Math.imul(key, 1664525) + 1013904223) & (count - 1);
    return key;
  };
}
