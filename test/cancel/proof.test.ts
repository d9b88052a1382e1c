// A writer and a reader on one pipe cancel their calls at random moments. No byte may be lost, doubled or moved.

import { CancelToken } from 'ringio';
import { expect, test } from 'vitest';
import { twoEndedPipe } from '../support/any-pipe.js';
import { LAYERS, numbered } from '../support/pipes.js';

const SEED = Number(process.env.RINGIO_TEST_SEED ?? 20_240_229);
/** Over the three layers, more than 10,000 calls that really reject. */
const CANCELS_PER_SIDE = 1700;
const CANCELS_PER_PHASE = 340;
const PERIOD = 1 << 20;
const TEXT = numbered(PERIOD).repeat(2);

/** The part of the endless numbered stream that starts at `offset`. */
const streamAt = (offset: number, size: number) => TEXT.substr(offset % PERIOD, size);

function generator(seed: number) {
  let state = seed;
  return (below: number) => {
    state = (Math.imul(state, 1_664_525) + 1_013_904_223) >>> 0;
    return Math.floor((state / 2 ** 32) * below);
  };
}

/** Cancels at once, some microtasks later, or some turns later: before, during or after the system's part. */
function cancelSoon(random) {
  const signal = new CancelToken();
  const later = [queueMicrotask, setImmediate, setImmediate][random(3)];
  const step = (left: number) => (left === 0 ? signal.cancel() : later(() => step(left - 1)));
  later(() => step(random(3)));
  return { signal };
}

function rethrowUnlessCancelled(error) {
  if (error.name !== 'AbortError') throw error;
}

/** In turns, the writer outruns the reader and starves it, so that both kinds of call are cancelled as they wait. */
const flooding = (tally) =>
  Math.floor(tally.writes / CANCELS_PER_PHASE) < Math.floor(tally.reads / CANCELS_PER_PHASE);

async function produce(file, data, random, tally) {
  while (Math.min(tally.writes, tally.reads) < CANCELS_PER_SIDE || tally.sent < PERIOD) {
    const size = 1 + random(flooding(tally) ? 100_000 : 300);
    try {
      await file.write(data(streamAt(tally.sent, size)), cancelSoon(random));
      tally.sent += size;
      if (random(2) === 0) await file.flush(cancelSoon(random)).catch(rethrowUnlessCancelled);
    } catch (error) {
      rethrowUnlessCancelled(error);
      tally.sent += error.bytesWritten;
      tally.writes++;
    }
    if (!flooding(tally)) await new Promise(setImmediate);
  }
  await file.close();
}

async function readSomehow(file, random, slowly: boolean) {
  if (slowly) await new Promise(setImmediate);
  const options = cancelSoon(random);
  const size = 1 + random(random(2) === 0 ? 100 : slowly ? 6000 : 60_000);
  const way = random(8);
  if (way === 0 && !slowly) return (await file.readAll(options)).toString() || null;
  if (way === 1 && file.readLine) return file.readLine({ ...options, keepEnds: true });
  if (way === 2 && file.readSome) return file.readSome(size, options);
  if (way !== 3 || !file.readInto) return file.read(size, options);
  const view = Buffer.alloc(size);
  return view.toString('latin1', 0, await file.readInto(view, options)) || null;
}

async function consume(file, random, tally) {
  for (;;) {
    const chunk = await readSomehow(file, random, flooding(tally)).catch(rethrowUnlessCancelled);
    if (chunk === undefined) {
      tally.reads++;
      continue;
    }
    if (chunk === null) return file.close();
    const text = String(chunk);
    for (let done = 0; done < text.length; done += PERIOD) {
      const part = text.substr(done, PERIOD);
      if (part !== streamAt(tally.received + done, part.length))
        throw new Error(`wrong bytes after ${tally.received}`);
    }
    tally.received += text.length;
  }
}

test.for(LAYERS)(
  `$layer: through random cancels, the bytes received are exactly those reported (seed ${SEED})`,
  async ({ opens, data }) => {
    const path = twoEndedPipe();
    const [reader, writer] = await Promise.all([opens(path, 'r'), opens(path, 'w')]);
    const tally = { sent: 0, received: 0, reads: 0, writes: 0 };
    await Promise.all([
      produce(writer, data, generator(SEED), tally),
      consume(reader, generator(SEED + 1), tally),
    ]);
    expect(tally.received).toBe(tally.sent);
  },
);
