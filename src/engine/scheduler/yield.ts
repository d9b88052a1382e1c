import type { Cancel } from '../../cancel/scope.js';
import type { Future } from '../../task/future.js';
import { Operation } from '../contract/operation.js';
import { Code } from '../contract/protocol.js';
import { settle, submit } from './submit.js';

/**
 * For long work in JavaScript: goes on at once if the engine's time slice has room, and after a turn of the event
 * loop if not. Unlike `setImmediate`, it works under fake timers and while the process exits.
 */
export function yieldToLoop(cancel: Cancel): Future<number> {
  return submit(new Operation({ code: Code.Nothing }, settle, cancel));
}
