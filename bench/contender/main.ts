// A contender's process, on Node, Bun or Deno. It answers each line of JSON on its input with one on its output.
// Its argument is the number of worker threads to run the job on, which then run this file too.

import process from 'node:process';
import { createInterface } from 'node:readline';
import { parentPort } from 'node:worker_threads';
import { type Reply, type Request, Session } from './session.js';
import { WorkerSession } from './workers.js';

const workers = parentPort ? 0 : Number(process.argv[2]);
const session = workers > 0 ? new WorkerSession(workers, new URL(import.meta.url)) : new Session();

async function answer({ method, argument }: Request): Promise<Reply> {
  try {
    return { value: await Reflect.get(session, method).call(session, argument) };
  } catch (error) {
    const { name, message } = error as Error;
    return { error: { name, message } };
  }
}

if (parentPort) {
  parentPort.on('message', async (request: Request) => parentPort?.postMessage(await answer(request)));
} else {
  for await (const line of createInterface({ input: process.stdin })) {
    process.stdout.write(`${JSON.stringify({ reply: await answer(JSON.parse(line)) })}\n`);
  }
  await session.close();
  process.exit();
}
