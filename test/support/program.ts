/**
 * The source of a child program: `body`, with ringio as `io`, `fs`, the arguments as `args`, and these.
 *
 * - `say(text)` writes a line to stderr at once.
 * - `waiting(promise)` says "waiting" once the call has been submitted, and gives the promise back.
 * - `outcome(promise)` gives its value, or the name, code and `bytesWritten` of its error.
 */
export function program(body: string) {
  return `
    import fs from 'node:fs';
    import * as io from 'ringio';
    const args = process.argv.slice(1);
    const say = (text) => fs.writeSync(2, (typeof text === 'string' ? text : JSON.stringify(text)) + '\\n');
    const turn = async () => { for (let i = 0; i < 3; i++) await new Promise(setImmediate); };
    const waiting = (promise) => (turn().then(() => say('waiting')), promise);
    const outcome = (promise) => promise.catch(({ name, code, bytesWritten }) => ({ name, code, bytesWritten }));
    ${body}`;
}

/** What a program said last, as JSON. */
export function lastSaid({ stderr }) {
  return JSON.parse(stderr.trimEnd().split('\n').at(-1));
}

export const CANCELLED = { name: 'AbortError', code: 'ABORT_ERR' };
