// Node's functions know a handle by `instanceof`, and its class is not exported. Ours extends that class, which is
// taken from a real handle. It thereby also shares Node's counting of calls, `close`, streams and transfer.

import type { FileHandle } from 'node:fs/promises';
import { Code } from '../../engine/contract/protocol.js';
import { finishBeforeExit, releaseExit } from '../../engine/scheduler/exit.js';
import { settle, submit } from '../../engine/scheduler/submit.js';
import { quoteName } from '../../errors/file.js';
import { node } from '../node.js';
import type { HandleCore } from './core.js';

/** The object inside a `FileHandle` that owns the descriptor. */
export interface NativeHandle {
  readonly fd: number;
  close(): Promise<unknown>;
  closeSync(): void;
  getAsyncId(): number;
}

type Method = (...args: unknown[]) => Promise<unknown>;

/** A `FileHandle` as its subclass sees it: the arguments are not yet checked. */
export declare class NodeHandle {
  constructor(native: NativeHandle);
  readonly fd: number;
  [key: symbol]: unknown;
  read(...args: Parameters<Method>): ReturnType<Method>;
  readv(...args: Parameters<Method>): ReturnType<Method>;
  write(...args: Parameters<Method>): ReturnType<Method>;
  writev(...args: Parameters<Method>): ReturnType<Method>;
  readFile(...args: Parameters<Method>): ReturnType<Method>;
  writeFile(...args: Parameters<Method>): ReturnType<Method>;
  stat(...args: Parameters<Method>): ReturnType<Method>;
  truncate(...args: Parameters<Method>): ReturnType<Method>;
  sync(): ReturnType<Method>;
  datasync(): ReturnType<Method>;
  readableWebStream(options?: unknown): unknown;
}

export interface NodeInternals {
  FileHandle: typeof NodeHandle;
  NativeHandle: new (fd: number) => NativeHandle;
  /** The property that holds the `NativeHandle`. */
  native: symbol;
  /** The methods that count a call in and out; `close` waits for none to be left. */
  ref: symbol;
  unref: symbol;
  /** The method that starts a transfer to another thread. */
  transferList: symbol;
}

function internalsOf(sample: FileHandle): NodeInternals | undefined {
  const symbols = [sample, Object.getPrototypeOf(sample)].flatMap(Object.getOwnPropertySymbols);
  const [native, ref, unref, transferList] = [
    'kHandle',
    'kRef',
    'kUnref',
    'messaging_transfer_list_symbol',
  ].map((name) => symbols.find((symbol) => symbol.description === name));
  if (!native || !ref || !unref || !transferList) return undefined;
  const FileHandle = sample.constructor as typeof NodeHandle;
  return {
    FileHandle,
    NativeHandle: Reflect.get(sample, native).constructor,
    native,
    ref,
    unref,
    transferList,
  };
}

/** `undefined` on a Node whose handles are built in a way that is not known here. */
export async function findNodeInternals(): Promise<NodeInternals | undefined> {
  const sample = await node.open(process.getBuiltinModule('node:os').devNull);
  const internals = internalsOf(sample);
  await sample.close();
  return internals;
}

const dropped = new FinalizationRegistry<HandleCore>((core) => {
  const name = quoteName(core.path ?? core.descriptor.fd);
  const message = `The FileHandle of ${name} was never closed; closing it on garbage collection`;
  process.emitWarning(message, { type: 'ResourceWarning', code: 'RINGIO_FILE_NOT_CLOSED' });
  core.close();
});

/** Stands where Node keeps its native handle, so that the engine closes what it opened. */
export class EngineHandle implements NativeHandle {
  readonly fd: number;
  readonly #core: HandleCore;
  readonly #internals: NodeInternals;
  #asyncId: number | undefined;

  constructor(core: HandleCore, internals: NodeInternals) {
    this.fd = core.descriptor.fd;
    this.#core = core;
    this.#internals = internals;
    dropped.register(this, core, this);
  }

  close(): Promise<void> {
    dropped.unregister(this);
    return new Promise((resolve, reject) => this.#core.close().subscribe(() => resolve(), reject));
  }

  closeSync(): void {
    this.surrender().closeSync();
  }

  getAsyncId(): number {
    this.#asyncId ??= new (process.getBuiltinModule('node:async_hooks').AsyncResource)(
      'FILEHANDLE',
    ).asyncId();
    return this.#asyncId;
  }

  /** Gives the descriptor to a handle of Node's own, which closes it from then on. */
  surrender(): NativeHandle {
    dropped.unregister(this);
    releaseExit(this.#core);
    // Or the engine would close this number when its thread ends, whatever it names by then.
    finishBeforeExit(submit(this.#core.descriptor.operation({ code: Code.Nothing }, settle, undefined)));
    return new this.#internals.NativeHandle(this.fd);
  }
}
