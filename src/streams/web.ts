import type { ReadableByteStreamController, ReadableStreamDefaultController } from 'node:stream/web';
import type { ByteFile } from '../file/base/byte-file.js';
import { type FileObject, Need } from '../file/base/file-object.js';
import { ChunkWriter } from './chunk-writer.js';
import { StreamedFile, type StreamOptions } from './streamed-file.js';

/** The stream fails only once the file is closed, so that its consumer finds it so. */
function failOnAbort(streamed: StreamedFile, controller: { error(error: unknown): void }): void {
  streamed.start((error) => streamed.fail(error).catch(() => controller.error(error)));
}

/** Whoever released the file has ended the stream too, and with a better reason than the read has. */
async function pulling(streamed: StreamedFile, pull: () => Promise<void>): Promise<void> {
  try {
    await pull();
  } catch (error) {
    if (!streamed.released) await streamed.fail(error);
  }
}

/** Closes the file and then the stream, so that a failure to close is the stream's. */
async function end(
  streamed: StreamedFile,
  close: () => void,
  controller: { error(error: unknown): void },
): Promise<void> {
  try {
    await streamed.release();
    close();
  } catch (error) {
    controller.error(error);
  }
}

/** It reads into the stream's own memory, since a chunk that is enqueued has its whole ArrayBuffer taken. */
async function pullBytes(
  streamed: StreamedFile,
  file: ByteFile,
  controller: ReadableByteStreamController,
): Promise<void> {
  const request = controller.byobRequest as unknown as { view: Uint8Array; respond(count: number): void };
  const count = await streamed.run((call) => file.readSomeInto(request.view, call));
  if (streamed.released) return;
  if (count > 0) return request.respond(count);
  const close = (): void => {
    controller.close();
    request.respond(0);
  };
  await end(streamed, close, controller);
}

async function pullText(
  streamed: StreamedFile,
  controller: ReadableStreamDefaultController<unknown>,
): Promise<void> {
  const text = await streamed.run((call) => streamed.file.readSome(streamed.highWaterMark, call));
  if (streamed.released) return;
  if (text !== null) return controller.enqueue(text);
  await end(streamed, () => controller.close(), controller);
}

/**
 * A web stream of the rest of `file`: a byte stream, which also takes BYOB readers, or strings from a text file. It
 * reads only when asked. When it ends or is cancelled, a read that waits is cancelled and the file is closed.
 *
 * @example
 * const response = new Response(toWebReadable(await openRaw('video.mp4')));
 */
export function toWebReadable(file: ByteFile, options?: StreamOptions): ReadableStream<Uint8Array>;
export function toWebReadable(file: FileObject, options?: StreamOptions): ReadableStream<string>;
export function toWebReadable(
  file: FileObject,
  options?: StreamOptions,
): ReadableStream<Uint8Array | string> {
  const streamed = new StreamedFile(file, Need.Readable, options);
  const { bytes } = streamed;
  const common = {
    start: (controller: { error(error: unknown): void }) => failOnAbort(streamed, controller),
    cancel: (reason: unknown) => streamed.release(reason),
  };
  if (bytes === undefined) {
    return new ReadableStream<string>(
      { ...common, pull: (controller) => pulling(streamed, () => pullText(streamed, controller)) },
      { highWaterMark: 0 },
    );
  }
  return new ReadableStream({
    ...common,
    type: 'bytes',
    autoAllocateChunkSize: streamed.highWaterMark,
    pull: (controller) => pulling(streamed, () => pullBytes(streamed, bytes, controller)),
  });
}

/** What a web stream into a file takes. */
export type StreamChunk = string | ArrayBufferView | ArrayBuffer;

function sizeOf(chunk: StreamChunk): number {
  return (typeof chunk === 'string' ? chunk.length : chunk?.byteLength) || 1;
}

/**
 * A web stream into `file`. Once it is closed, everything is written and the file is closed, or an atomic file
 * committed. Aborting it cancels a write that waits and closes the file, or discards an atomic one.
 *
 * @example
 * await response.body.pipeTo(toWebWritable(await openAtomic('download.zip')));
 */
export function toWebWritable(file: FileObject, options?: StreamOptions): WritableStream<StreamChunk> {
  const streamed = new StreamedFile(file, Need.Writable, options);
  const writer = new ChunkWriter(streamed);
  const fail = (error: unknown): Promise<never> => streamed.fail(error);
  return new WritableStream<StreamChunk>(
    {
      start(controller) {
        // `abort` below is called only after the write under way, which this has to end.
        const { signal } = controller as unknown as { signal: AbortSignal };
        signal.addEventListener('abort', () => streamed.release(signal.reason).catch(() => {}));
        failOnAbort(streamed, controller);
      },
      write: (chunk) => writer.write([chunk]).catch(fail),
      close: () => writer.finish().then(() => streamed.release(), fail),
      abort: (reason) => streamed.release(reason),
    },
    { highWaterMark: streamed.highWaterMark, size: sizeOf },
  );
}
