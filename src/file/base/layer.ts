import type { FileName } from '../../errors/file.js';
import type { FileCore } from './core.js';

/** The properties of a core that lies over another, and is the same file. */
export abstract class Layer {
  readonly name: FileName;
  readonly mode: string;
  readonly readable: boolean;
  readonly writable: boolean;
  readonly seekable: boolean;
  readonly isTTY: boolean;
  readonly isStream: boolean;
  readonly appends: boolean;

  readonly #below: FileCore;
  #closed = false;

  constructor(below: FileCore) {
    this.#below = below;
    this.name = below.name;
    this.mode = below.mode;
    this.readable = below.readable;
    this.writable = below.writable;
    this.seekable = below.seekable;
    this.isTTY = below.isTTY;
    this.isStream = below.isStream;
    this.appends = below.appends;
  }

  get closed(): boolean {
    return this.#closed || this.#below.closed;
  }

  get fd(): number {
    return this.#closed ? -1 : this.#below.fd;
  }

  protected markClosed(): void {
    this.#closed = true;
  }
}
