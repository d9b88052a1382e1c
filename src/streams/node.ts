import type { Readable, Writable } from 'node:stream';
import { type FileObject, Need } from '../file/base/file-object.js';
import { ChunkWriter } from './chunk-writer.js';
import { StreamedFile, type StreamOptions } from './streamed-file.js';

type Done = (error?: Error | null) => void;

/** Outside the promise chain, so that what a listener throws is an uncaught exception, as with any stream. */
function callBack(work: Promise<unknown>, done: Done): void {
  work.then(
    () => process.nextTick(done),
    (error: unknown) => process.nextTick(done, error),
  );
}

function destroyer(streamed: StreamedFile): (error: Error | null, done: Done) => void {
  return (error, done) => callBack(error ? streamed.fail(error) : streamed.release(), done);
}

/**
 * A Node stream of the rest of `file`: Buffers, or strings from a text file. It reads only as fast as it is
 * consumed. When it ends or is destroyed, a read that waits is cancelled and the file is closed.
 *
 * @example
 * await pipeline(toNodeReadable(await openRaw('access.log')), createGzip(), response);
 */
export function toNodeReadable(file: FileObject, options?: StreamOptions): Readable {
  const streamed = new StreamedFile(file, Need.Readable, options);
  const push = (chunk: Buffer | string | null): boolean => stream.push(chunk);
  const stream: Readable = new (process.getBuiltinModule('node:stream').Readable)({
    highWaterMark: streamed.highWaterMark,
    ...(streamed.bytes === undefined ? { encoding: 'utf8' } : {}),
    read(size) {
      streamed
        .run((call) => streamed.file.readSome(size, call))
        .then(
          (chunk) => process.nextTick(push, chunk),
          (error: Error) => stream.destroy(error),
        );
    },
    destroy: destroyer(streamed),
  });
  streamed.start((error) => stream.destroy(error));
  return stream;
}

/** A string that only spells bytes is those bytes; any other is text, whatever encoding came with it. */
function chunkOf({ chunk, encoding }: { chunk: string | Buffer; encoding: string }): string | Buffer {
  const spellsBytes = typeof chunk === 'string' && /^(hex|base64)/i.test(encoding);
  return spellsBytes ? Buffer.from(chunk, encoding as BufferEncoding) : chunk;
}

/**
 * A Node stream into `file`. By `'finish'` everything is written and the file is closed, or an atomic file
 * committed. Destroying it cancels a write that waits and closes the file, or discards an atomic one.
 *
 * @example
 * await pipeline(request, createGunzip(), toNodeWritable(await openAtomic('upload.csv')));
 */
export function toNodeWritable(file: FileObject, options?: StreamOptions): Writable {
  const streamed = new StreamedFile(file, Need.Writable, options);
  const writer = new ChunkWriter(streamed);
  const stream = new (process.getBuiltinModule('node:stream').Writable)({
    highWaterMark: streamed.highWaterMark,
    decodeStrings: streamed.bytes !== undefined,
    writev: (writes, done) => callBack(writer.write(writes.map(chunkOf)), done),
    final: (done) => callBack(writer.finish(), done),
    destroy: destroyer(streamed),
  });
  streamed.start((error) => stream.destroy(error));
  return stream;
}
