export { runInterruptible } from './run-interruptible.js';
export { stderr, stdin, stdout } from './standard-streams.js';
