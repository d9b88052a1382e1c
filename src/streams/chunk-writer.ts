import type { TextDecoder } from 'node:util';
import type { CancelOptions } from '../cancel/token.js';
import { invalidType, withCode } from '../errors/arguments.js';
import { quoteName } from '../errors/file.js';
import type { FileObject } from '../file/base/file-object.js';
import type { TextObject } from '../text/text-object.js';
import type { StreamedFile } from './streamed-file.js';

type Chunk = string | ArrayBufferView;

function checkChunk(chunk: unknown): Chunk {
  if (typeof chunk === 'string' || ArrayBuffer.isView(chunk)) return chunk;
  if (process.getBuiltinModule('node:util').types.isAnyArrayBuffer(chunk)) return new Uint8Array(chunk);
  throw invalidType('chunk', 'a string, ArrayBuffer, Buffer, TypedArray or DataView', chunk);
}

/** Writes a stream's chunks to a file. Between strings and bytes it converts as UTF-8. */
export class ChunkWriter {
  readonly #streamed: StreamedFile;
  #decoder: TextDecoder | undefined;

  constructor(streamed: StreamedFile) {
    this.#streamed = streamed;
  }

  write(chunks: readonly unknown[]): Promise<void> {
    const { file, waits } = this.#streamed;
    return this.#streamed.run(async (options) => {
      await this.#write(chunks.map(checkChunk), options);
      // Somebody is waiting at the other end, and a stream has no `flush` for its writer to call.
      if (waits) await file.flush(options);
    });
  }

  async finish(): Promise<void> {
    this.#decode(undefined);
    await this.#streamed.finish();
  }

  #write(chunks: Chunk[], options: CancelOptions): Promise<number> {
    const { file, bytes, appends } = this.#streamed;
    if (bytes === undefined) {
      const texts = chunks.map((chunk) =>
        typeof chunk === 'string' ? this.#decode(undefined) + chunk : this.#decode(chunk),
      );
      // Joined, a long run of chunks could be cut inside one of them.
      if (appends && texts.length > 1) return (file as FileObject as TextObject).writeLines(texts, options);
      return file.write(texts.join(''), options);
    }
    const views = chunks.map((chunk) => (typeof chunk === 'string' ? Buffer.from(chunk) : chunk));
    return views.length === 1
      ? bytes.write(views[0] as ArrayBufferView, options)
      : bytes.writev(views, options);
  }

  /** `undefined` ends a run of bytes, which must not be inside a character. */
  #decode(bytes: ArrayBufferView | undefined): string {
    if (bytes === undefined && this.#decoder === undefined) return '';
    this.#decoder ??= new globalThis.TextDecoder('utf-8', { fatal: true, ignoreBOM: true });
    try {
      return this.#decoder.decode(bytes as Uint8Array | undefined, { stream: bytes !== undefined });
    } catch (cause) {
      const message = `Cannot write to the text file ${quoteName(this.#streamed.file.name)}: the stream's bytes are not UTF-8. Decode them first, or stream to a file of bytes`;
      throw withCode(new TypeError(message, { cause }), 'ERR_ENCODING_INVALID_DATA');
    }
  }
}
