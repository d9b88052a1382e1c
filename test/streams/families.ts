import { once } from 'node:events';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { toNodeReadable, toNodeWritable, toWebReadable, toWebWritable } from 'ringio';

/** The two families behind one interface: a source is async iterable in both. */
export const FAMILIES = {
  node: {
    source: toNodeReadable,
    stop: (stream) => once(stream.destroy(), 'close'),
    pump: (chunks, file, options?) => pipeline(chunks, toNodeWritable(file, options)),
  },
  web: {
    source: toWebReadable,
    stop: (stream) => stream.cancel(),
    pump: (chunks, file, options?) =>
      Readable.toWeb(Readable.from(chunks)).pipeTo(toWebWritable(file, options)),
  },
};

export async function collect(stream) {
  const chunks = [];
  for await (const chunk of stream) chunks.push(chunk);
  return chunks;
}
