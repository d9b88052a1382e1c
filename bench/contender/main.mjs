// A contender's process, on Node, Bun or Deno. It answers each line of JSON on its input with one on its output.
// Its argument is the number of worker threads to run the job on, which then run this file too.

import process from 'node:process';
import { createInterface } from 'node:readline';
import { parentPort } from 'node:worker_threads';
import { Session } from './session.mjs';
import { WorkerSession } from './workers.mjs';

const workers = parentPort ? 0 : Number(process.argv[2]);
const session = workers > 0 ? new WorkerSession(workers) : new Session();

/**
 * @param {{ method: string, argument: unknown }} request
 * @returns {Promise<object>}
 */
async function answer({ method, argument }) {
  try {
    return { value: await Reflect.get(session, method).call(session, argument) };
  } catch (error) {
    const { name, message } = /** @type {Error} */ (error);
    return { error: { name, message } };
  }
}

if (parentPort) {
  parentPort.on('message', async (request) => parentPort?.postMessage(await answer(request)));
} else {
  for await (const line of createInterface({ input: process.stdin })) {
    process.stdout.write(`${JSON.stringify({ reply: await answer(JSON.parse(line)) })}\n`);
  }
  await session.close();
  process.exit();
}
