import { type CancelOptions, cancelOf } from '../../cancel/token.js';
import { checkBytes, withCode } from '../../errors/arguments.js';
import { ByteFile } from '../base/byte-file.js';
import { closeWhenDropped } from '../base/closing.js';
import { demand, Need, promiseOfWrite, refuseWrite } from '../base/file-object.js';
import { RawCore } from './raw-core.js';

/**
 * A file without a buffer: each call goes to the system. Get one from `openRaw`.
 *
 * @example
 * await using file = await openRaw('data.bin');
 * const header = await file.read(16);
 */
export class RawFile extends ByteFile {
  readonly #core: RawCore;

  /** @internal */
  constructor(core: RawCore) {
    if (!(core instanceof RawCore)) {
      throw withCode(
        new TypeError('A RawFile cannot be constructed; use openRaw()'),
        'ERR_ILLEGAL_CONSTRUCTOR',
      );
    }
    super(core);
    this.#core = core;
    if (core.descriptor.ownership !== 'borrowed') closeWhenDropped(this, core);
  }

  /** One write; gives how many bytes it took, which is at least one unless `data` is empty. */
  writeSome(data: ArrayBufferView, options?: CancelOptions): Promise<number> {
    try {
      demand(this.#core, 'write to', Need.Writable);
      return promiseOfWrite(this.#core.writeSome(checkBytes(data, 'data'), cancelOf(options)));
    } catch (error) {
      return refuseWrite(error);
    }
  }
}
