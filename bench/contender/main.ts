// A contender's process, on Node, Bun or Deno. It answers each line of JSON on its input with one on its output.

import process from 'node:process';
import { createInterface } from 'node:readline';
import { type Reply, type Request, Session } from './session.js';

const session = new Session();
for await (const line of createInterface({ input: process.stdin })) {
  const { method, argument }: Request = JSON.parse(line);
  const reply: Reply = {};
  try {
    reply.value = await Reflect.apply(session[method], session, [argument]);
  } catch (error) {
    reply.error = { name: (error as Error).name, message: (error as Error).message };
  }
  process.stdout.write(`${JSON.stringify({ reply })}\n`);
}
await session.close();
process.exit();
