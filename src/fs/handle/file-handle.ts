import { flushIfExiting } from '../../engine/scheduler/exit.js';
import { checkPermissions } from '../../file/base/mode.js';
import { type Future, spawn } from '../../task/future.js';
import { DEFAULT_READ_BYTES, isRecord, plainContent, plainOptions } from '../arguments.js';
import { NODE_MAJOR } from '../node.js';
import { readContents, writeContents } from './contents.js';
import type { HandleCore } from './core.js';
import { EngineHandle, type NodeHandle, type NodeInternals } from './node-handle.js';
import { readLength, startRead, startStat, startTruncate, startVectored, startWrite } from './overloads.js';

const asIs = (value: unknown): unknown => value;

export type HandleClass = new (core: HandleCore) => NodeHandle;

/** Makes a method's result from the outcome of its call and its first argument. */
type Shape<T> = (outcome: T, argument: unknown) => unknown;

/** Node's results have no prototype. This is the quickest way to such an object, which matters for `read`. */
function asRead(bytesRead: number, buffer: unknown): unknown {
  const result = Object.create(null);
  result.bytesRead = bytesRead;
  result.buffer = buffer;
  return result;
}

const asReadv: Shape<number> = (bytesRead, buffers) => ({ __proto__: null, bytesRead, buffers });
const asWrite: Shape<number> = (bytesWritten, buffer) => ({ __proto__: null, bytesWritten, buffer });
const asWritev: Shape<number> = (bytesWritten, buffers) => ({ __proto__: null, bytesWritten, buffers });

/**
 * Our `FileHandle`, on top of Node's. What it does not override is Node's own: `close`, `chmod`, `chown`, `utimes`,
 * and the streams, which read and write through the methods here.
 */
export function defineFileHandle(internals: NodeInternals): HandleClass {
  const { native, ref, unref, transferList } = internals;

  return class FileHandle extends internals.FileHandle {
    readonly #core: HandleCore;

    constructor(core: HandleCore) {
      super(new EngineHandle(core, internals));
      this.#core = core;
    }

    override read(
      buffer?: unknown,
      offset?: unknown,
      length?: unknown,
      position?: unknown,
    ): Promise<unknown> {
      if (!FileHandle.#isOpen(this)) return super.read(buffer, offset, length, position);
      try {
        if (ArrayBuffer.isView(buffer)) return this.#read(buffer, offset, length, position);
        if (buffer !== undefined && buffer !== null && !isRecord(buffer)) return super.read(buffer);
        const { buffer: view = Buffer.alloc(DEFAULT_READ_BYTES) } = buffer ?? {};
        return ArrayBuffer.isView(view) ? this.#read(view, buffer, undefined, undefined) : super.read(buffer);
      } catch (error) {
        return Promise.reject(error);
      }
    }

    override readv(buffers: unknown, position?: unknown): Promise<unknown> {
      const start = (core: HandleCore) => startVectored(core, 'readv', buffers, position);
      return FileHandle.#attempt(this, start, asReadv, buffers) ?? super.readv(buffers, position);
    }

    override write(data: unknown, offset?: unknown, length?: unknown, position?: unknown): Promise<unknown> {
      const start = (core: HandleCore) => startWrite(core, data, offset, length, position);
      return FileHandle.#attempt(this, start, asWrite, data) ?? super.write(data, offset, length, position);
    }

    override writev(buffers: unknown, position?: unknown): Promise<unknown> {
      const start = (core: HandleCore) => startVectored(core, 'writev', buffers, position);
      return FileHandle.#attempt(this, start, asWritev, buffers) ?? super.writev(buffers, position);
    }

    override readFile(options?: unknown): Promise<unknown> {
      const start = (core: HandleCore) => spawn(readContents(core, plainOptions(options)));
      return FileHandle.#attempt(this, start, asIs) ?? super.readFile(options);
    }

    override writeFile(data: unknown, options?: unknown): Promise<unknown> {
      const start = (core: HandleCore) => {
        const given = plainOptions(options);
        checkPermissions(given.mode, 'mode');
        given.flush &&= !core.isStream;
        return spawn(writeContents(core, plainContent(data, given.encoding), given));
      };
      return FileHandle.#attempt(this, start, asIs) ?? super.writeFile(data, options);
    }

    /** As in Node, it is the mode of the handle that makes a write append. */
    appendFile(data: unknown, options?: unknown): Promise<unknown> {
      return FileHandle.prototype.writeFile.call(this, data, options);
    }

    override stat(options?: unknown): Promise<unknown> {
      return FileHandle.#attempt(this, (core) => startStat(core, options), asIs) ?? super.stat(options);
    }

    override truncate(length?: unknown): Promise<unknown> {
      return FileHandle.#attempt(this, (core) => startTruncate(core, length), asIs) ?? super.truncate(length);
    }

    override sync(): Promise<unknown> {
      return FileHandle.#attempt(this, (core) => spawn(core.sync(false)), asIs) ?? super.sync();
    }

    override datasync(): Promise<unknown> {
      return FileHandle.#attempt(this, (core) => spawn(core.sync(true)), asIs) ?? super.datasync();
    }

    override readableWebStream(options?: { type?: unknown }): unknown {
      // In Node 20 and early 22 and 23, any other kind of stream reads from the native handle directly.
      if (NODE_MAJOR < 24 && options?.type !== 'bytes' && FileHandle.#isOpen(this)) this.#surrender();
      return super.readableWebStream(options);
    }

    [transferList](): unknown {
      if (this.fd === -1)
        throw new DOMException('Cannot transfer a FileHandle that is closed', 'DataCloneError');
      this.#surrender();
      return (super[transferList] as () => unknown).call(this);
    }

    /** A method that is called on anything else is Node's, which serves a handle of its own and refuses the rest. */
    static #isOpen(receiver: unknown): receiver is FileHandle {
      return typeof receiver === 'object' && receiver !== null && #core in receiver && receiver.fd !== -1;
    }

    /** Puts a native handle of Node's in the place of ours, for the code in Node that needs a real one. */
    #surrender(): void {
      const owner: unknown = this[native];
      if (owner instanceof EngineHandle && this.fd !== -1) Reflect.set(this, native, owner.surrender());
    }

    /** The hottest call there is, so it does without the closure that `#attempt` takes. */
    #read(buffer: ArrayBufferView, offset: unknown, length: unknown, position: unknown): Promise<unknown> {
      if (typeof offset === 'object' && offset !== null)
        ({ offset, length, position } = offset as Record<string, unknown>);
      offset ??= 0;
      // Node refuses the offset. It is not given the length, which could abort the process: see `readLength`.
      if (typeof offset !== 'number') return super.read(buffer, { offset, length: 0 });
      const count = readLength(length ?? buffer.byteLength - offset);
      let reading: Future<number> | undefined;
      try {
        reading = startRead(this.#core, buffer, offset, count, position);
      } catch {
        // Node says what is wrong with the arguments.
      }
      return reading ? this.#counted(reading, asRead, buffer) : super.read(buffer, offset, count, position);
    }

    /** `undefined` leaves the call to Node's method. */
    static #attempt<T>(
      handle: unknown,
      start: (core: HandleCore) => Future<T> | undefined,
      shape: Shape<T>,
      argument?: unknown,
    ): Promise<unknown> | undefined {
      if (!FileHandle.#isOpen(handle)) return undefined;
      let call: Future<T> | undefined;
      try {
        call = start(handle.#core);
      } catch {
        // Node says what is wrong with the arguments.
      }
      if (call === undefined) return undefined;
      flushIfExiting();
      return handle.#counted(call, shape, argument);
    }

    /** Keeps the descriptor open until `call` settles. */
    #counted<T>(call: Future<T>, shape: Shape<T>, argument: unknown): Promise<unknown> {
      (this[ref] as () => void)();
      return new Promise((resolve, reject) => {
        call.subscribe(
          (outcome) => {
            (this[unref] as () => void)();
            resolve(shape(outcome, argument));
          },
          (error) => {
            (this[unref] as () => void)();
            reject(error);
          },
        );
      });
    }
  };
}
