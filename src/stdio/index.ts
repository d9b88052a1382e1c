export { runInterruptible } from './run-interruptible.js';
