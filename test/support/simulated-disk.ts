// The simulated backend with folders, names and a FIFO, for the calls that take a path.

import { constants } from 'node:fs';
import { Code, Option, Outcome, StatField, Trait } from '../../src/engine/contract/protocol.js';
import { errnoOf } from '../../src/errors/system.js';
import { SimulatedBackend } from './simulated-backend.js';

const { O_CREAT, O_EXCL, O_TRUNC, O_APPEND, O_WRONLY, O_RDWR, S_IFDIR, S_IFIFO, S_IFREG } = constants;
const IRREVERSIBLE = [Code.Close, Code.Sync, Code.Rename, Code.Unlink, Code.Truncate, Code.CopyRange];

export class SimulatedDisk extends SimulatedBackend {
  /** The step that fails. */
  failAt = -1;
  hasProc = true;
  /** Whether it reads, writes and copies whole files in one operation. */
  hasShortCuts = true;
  /** For each sync, what had been written through its descriptor. */
  synced: string[] = [];
  #inodes = 0;
  #root = this.#node({ names: new Map() });

  /** Makes a file, or with `undefined` a folder. Every path is taken from the root, the working directory too. */
  make(path: string, text?: string, fields = {}) {
    const { folder, name } = this.#find(path);
    const node = text === undefined ? { names: new Map(), parent: folder } : { bytes: Buffer.from(text) };
    folder.names.set(name, this.#node({ ...node, ...fields }));
    return folder.names.get(name);
  }

  contentOf(path: string) {
    return this.#find(path).file?.bytes.toString();
  }

  namesIn(path: string) {
    return [...this.#find(`${path}/.`).file.names.keys()];
  }

  unlinkNow(path) {
    const { folder, name } = this.#find(path);
    if (!folder?.names.delete(name)) throw new Error('no such file');
  }

  /** The absolute path of a folder below the root. */
  realpath(path) {
    const { file } = this.#find(path);
    return `/${[...this.#root.names].find(([, node]) => node === file)?.[0] ?? ''}`;
  }

  cancel(operation) {
    const writesDisk = operation.code === Code.Write && operation.traits & Trait.Disk;
    if (writesDisk || IRREVERSIBLE.includes(operation.code))
      this.violations.push(`code ${operation.code} is asked to stop, though it cannot be taken back`);
    super.cancel(operation);
  }

  perform(operation) {
    const open = this.descriptors.get(operation.fd);
    if (this.steps === this.failAt && operation.code !== Code.Nothing) return this.#fail(operation, open);
    if (operation.request.path !== undefined) return this.#onPath(operation);
    switch (operation.code) {
      case Code.Stat:
        return this.#stat(operation, open.file);
      case Code.Sync:
        this.synced.push(open.written);
        open.keptBytes = undefined;
        return 0;
      case Code.Truncate:
        open.file.bytes = open.file.bytes.subarray(0, operation.request.sizeBytes);
        return 0;
      case Code.CopyRange: {
        if (!this.hasShortCuts) return Outcome.Declined;
        const { file } = this.descriptors.get(operation.request.targetFd);
        const part = open.file.bytes
          .subarray(operation.request.position)
          .subarray(0, 1 + this.random.below(20));
        file.bytes = Buffer.concat([file.bytes.subarray(0, operation.request.position), part]);
        this.descriptors.get(operation.request.targetFd).written += part;
        return part.length;
      }
      case Code.Write: {
        const count = super.perform(operation);
        open.written += Buffer.from(
          operation.request.view.subarray(operation.request.start).subarray(0, count),
        );
        return count;
      }
      case Code.WriteVector: {
        const count = super.perform(operation);
        open.written += Buffer.concat(operation.request.views).subarray(0, count);
        return count;
      }
      default:
        return super.perform(operation);
    }
  }

  #node(fields) {
    return { inode: ++this.#inodes, ...fields };
  }

  #find(given) {
    let path = String(given).replaceAll('\\', '/');
    let folder = this.#root;
    const [, fd, rest] = /^\/proc\/self\/fd\/(\d+)\/(.*)/.exec(path) ?? [];
    if (fd !== undefined && this.hasProc) {
      if (!this.descriptors.has(Number(fd))) this.violations.push(`closed descriptor ${fd} is in a path`);
      [folder, path] = [this.descriptors.get(Number(fd))?.file, rest];
    }
    const step = (from, name) =>
      name === '.' || name === '' ? from : name === '..' ? from?.parent : from?.names?.get(name);
    const names = path.split('/');
    const name = names.pop();
    folder = names.reduce(step, folder);
    return { folder, name, file: step(folder, name) };
  }

  /** A close that fails frees its descriptor, and loses what was written through it, as on a network mount. */
  #fail(operation, open) {
    if (operation.code === Code.Close) {
      this.descriptors.delete(operation.fd);
      if (open.keptBytes !== undefined && !open.file.pipe)
        open.file.bytes = open.file.bytes.subarray(0, open.keptBytes);
    }
    const opens = [Code.Open, Code.ReadFile, Code.WriteFile].includes(operation.code);
    return errnoOf(opens && this.random.chance(0.5) ? 'EMFILE' : 'EIO');
  }

  #stat(operation, file) {
    const record = operation.request.status.fill(0);
    const type = file.names ? S_IFDIR : file.pipe ? S_IFIFO : S_IFREG;
    record.writeUInt32LE(type | 0o644, StatField.Mode * 8);
    record.writeUInt32LE(file.inode, StatField.Ino * 8);
    record.writeUInt32LE(file.bytes?.length ?? 0, StatField.Size * 8);
    return 0;
  }

  #onPath(operation) {
    const { code, flags } = operation.request;
    let { folder, name, file } = this.#find(operation.request.path);
    const isWhole = code === Code.ReadFile || code === Code.WriteFile;
    if (code === Code.AtomicWrite) return this.#writeAtomically(operation.request, folder, name);
    if (code === Code.CopyFile) return this.#copy(file, operation.request.newPath);
    if (isWhole ? !this.hasShortCuts || file?.pipe : file?.pipe && operation.options & Option.DiskOnly)
      return Outcome.Declined;
    if (file && flags & O_EXCL) return errnoOf('EEXIST');
    if (!file && folder && flags & O_CREAT) file = this.make(operation.request.path, '');
    if (!file) return errnoOf('ENOENT');
    if (flags & O_TRUNC && !file.pipe) file.bytes = Buffer.alloc(0);
    switch (code) {
      case Code.StatPath:
        return this.#stat(operation, file);
      case Code.ReadFile:
        operation.contents = Buffer.from(file.bytes);
        return file.bytes.length;
      case Code.WriteFile:
        file.bytes = Buffer.concat([file.bytes, operation.request.data]);
        if (operation.options & Option.Flush) this.synced.push(String(operation.request.data));
        return 0;
      case Code.Rename: {
        if (!this.synced.includes(String(file.bytes))) this.violations.push('renamed before it was synced');
        const target = this.#find(operation.request.newPath);
        target.folder.names.set(target.name, file);
        folder.names.delete(name);
        return 0;
      }
      case Code.Unlink:
        folder.names.delete(name);
        return 0;
      default:
        return this.#openNode(operation, file);
    }
  }

  #writeAtomically({ path, data }, folder, name) {
    if (!this.hasShortCuts || !folder || folder.names.get(name)?.pipe) return Outcome.Declined;
    this.make(path, String(data));
    this.synced.push(String(data));
    return 0;
  }

  #copy(source, to) {
    if (!this.hasShortCuts) return Outcome.Declined;
    (this.#find(to).file ?? this.make(to, '')).bytes = Buffer.from(source.bytes);
    return 0;
  }

  #openNode(operation, file) {
    if (operation.request.status) this.#stat(operation, file);
    if (file.names) file.bytes = Buffer.alloc(0);
    else file.append = (operation.request.flags & O_APPEND) !== 0;
    const fd = this.open(operation, file);
    this.descriptors.get(fd).written = '';
    if (file.names) operation.found.traits = Trait.Directory | Trait.Readable;
    if (operation.request.flags & (O_WRONLY | O_RDWR))
      this.descriptors.get(fd).keptBytes = file.append ? file.bytes.length : 0;
    return fd;
  }
}
