import type { StatRecord } from '../../engine/contract/stats.js';
import { type FileName, unsupported } from '../../errors/file.js';
import { Future } from '../../task/future.js';

/** The base of cores that have no descriptor of their own. It refuses the calls that need one. */
export abstract class VirtualCore {
  abstract readonly name: FileName;
  readonly fd: number = -1;
  readonly appends: boolean = false;
  closed = false;

  stat(): Future<StatRecord> {
    return this.refuse('stat');
  }

  allocate(): Future<void> {
    return this.refuse('allocate space in');
  }

  advise(): Future<void> {
    return this.refuse('give advice on');
  }

  lock(): Future<boolean> {
    return this.refuse('lock');
  }

  unlock(): Future<void> {
    return this.refuse('unlock');
  }

  protected refuse(action: string, why: string = 'it is not a real file'): Future<never> {
    return Future.reject(unsupported(action, this.name, why));
  }
}
