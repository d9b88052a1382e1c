import type { AnyOperation } from '../contract/operation.js';
import { Code, Field, Limit, Option, Payload, Reply, StatField, Trait } from '../contract/protocol.js';
import type { Transfer } from '../contract/request.js';

/** One for each reply, with `Option.InReply`. It holds only until the operation's `finish` returns. */
export const statuses = new Int32Array(Limit.Batch * StatField.Count * 2);

/** The arrays that this thread shares with the addon: records going down, and replies coming up. */
export class Records {
  readonly records = new Float64Array(Limit.Batch * Field.Count);
  /** What a record has that is no number. */
  readonly payloads: unknown[] = new Array(Limit.Batch * Payload.Count).fill(undefined);
  readonly replies = new Float64Array(Limit.Batch * Reply.Count);
  /** One for each reply: what a whole-file read found. */
  readonly contents: (Buffer | string | undefined)[] = new Array(Limit.Batch).fill(undefined);

  write(index: number, operation: AnyOperation): void {
    const { records } = this;
    const base = index * Field.Count;
    const { code } = operation;
    records[base + Field.Code] = code;
    records[base + Field.Slot] = operation.slot;
    records[base + Field.Fd] = operation.fd;
    records[base + Field.Traits] = operation.traits;
    records[base + Field.Options] = operation.options;
    if (code === Code.Read || code === Code.Write) {
      // A hot path, which sees only one shape of request.
      const request = operation.request as Transfer;
      records[base + Field.Position] = request.position;
      records[base + Field.Start] = request.start;
      records[base + Field.Length] = request.length;
      this.payloads[index * Payload.Count + Payload.Bytes] = request.view;
    } else this.#writeRequest(base, index * Payload.Count, operation);
  }

  writeCancel(index: number, slot: number): void {
    this.records[index * Field.Count + Field.Code] = Code.Cancel;
    this.records[index * Field.Count + Field.Slot] = slot;
  }

  /** Lets go of the payloads of the first `count` records. */
  clear(count: number): void {
    for (let index = 0; index < count * Payload.Count; index++) this.payloads[index] = undefined;
  }

  /** Gives `operation` what reply `index` says beside its result. */
  readExtras(index: number, operation: AnyOperation, result: number): void {
    const { replies } = this;
    const base = index * Reply.Count;
    if (result < 0) {
      const writtenBytes = replies[base + Reply.WrittenBytes] as number;
      operation.progress = { step: replies[base + Reply.Step] as Code, writtenBytes };
      return;
    }
    const { code } = operation;
    const traits = (replies[base + Reply.Traits] as number) | 0;
    if (
      code === Code.Open ||
      code === Code.Describe ||
      code === Code.OpenBelow ||
      traits & Trait.HandedOver
    ) {
      operation.found = { traits, sizeBytes: replies[base + Reply.SizeBytes] as number };
    } else {
      operation.contents = this.contents[index];
      this.contents[index] = undefined;
    }
  }

  #writeRequest(base: number, first: number, { request, options }: AnyOperation): void {
    const { records, payloads } = this;
    switch (request.code) {
      case Code.ReadVector:
      case Code.WriteVector:
        payloads[first + Payload.Bytes] = request.views;
        records[base + Field.Position] = request.position;
        records[base + Field.Length] = request.length;
        break;
      case Code.Open:
        payloads[first + Payload.Path] = request.path;
        payloads[first + Payload.Status] = request.status;
        payloads[first + Payload.OtherPath] = request.model;
        records[base + Field.Options] = request.status ? options | Option.WithStat : options;
        records[base + Field.Flags] = request.flags;
        records[base + Field.Permissions] = request.permissions;
        break;
      case Code.OpenUnowned:
        payloads[first + Payload.Path] = request.path;
        records[base + Field.Flags] = request.flags;
        records[base + Field.Permissions] = request.permissions;
        break;
      case Code.CopyFile:
        payloads[first + Payload.Path] = request.path;
        payloads[first + Payload.OtherPath] = request.newPath;
        records[base + Field.Flags] = request.flags;
        break;
      case Code.ChangeFileMode:
        records[base + Field.Permissions] = request.permissions;
        break;
      case Code.ChangeFileOwner:
        records[base + Field.Uid] = request.uid;
        records[base + Field.Gid] = request.gid;
        break;
      case Code.SetFileTimes:
        records[base + Field.AccessedSeconds] = request.accessedSeconds;
        records[base + Field.ModifiedSeconds] = request.modifiedSeconds;
        break;
      case Code.Seek:
        records[base + Field.Offset] = request.offset;
        records[base + Field.Whence] = request.whence;
        break;
      case Code.Stat:
        payloads[first + Payload.Status] = request.status;
        break;
      case Code.StatPath:
        payloads[first + Payload.Path] = request.path;
        payloads[first + Payload.Status] = request.status;
        break;
      case Code.Truncate:
        records[base + Field.SizeBytes] = request.sizeBytes;
        break;
      case Code.Allocate:
        records[base + Field.Position] = request.position;
        records[base + Field.Length] = request.length;
        break;
      case Code.Advise:
        records[base + Field.Advice] = request.advice;
        break;
      case Code.InheritAttributes:
        payloads[first + Payload.OtherPath] = request.model;
        break;
      case Code.Rename:
      case Code.Link:
      case Code.Symlink:
        payloads[first + Payload.Path] = request.path;
        payloads[first + Payload.OtherPath] = request.newPath;
        break;
      case Code.MakeFolder:
      case Code.ChangeMode:
        payloads[first + Payload.Path] = request.path;
        records[base + Field.Permissions] = request.permissions;
        break;
      case Code.Access:
        payloads[first + Payload.Path] = request.path;
        records[base + Field.AccessMode] = request.accessMode;
        break;
      case Code.ChangeOwner:
        payloads[first + Payload.Path] = request.path;
        records[base + Field.Uid] = request.uid;
        records[base + Field.Gid] = request.gid;
        break;
      case Code.SetTimes:
        payloads[first + Payload.Path] = request.path;
        records[base + Field.AccessedSeconds] = request.accessedSeconds;
        records[base + Field.ModifiedSeconds] = request.modifiedSeconds;
        break;
      case Code.Scan:
        payloads[first + Payload.Path] = request.path;
        payloads[first + Payload.OtherPath] = request.folders;
        records[base + Field.MaxDepth] = request.maxDepth;
        records[base + Field.MaxEntries] = request.maxEntries;
        break;
      case Code.OpenBelow:
        payloads[first + Payload.OtherPath] = request.folder;
        break;
      case Code.ChangeEntries:
        payloads[first + Payload.OtherPath] = request.steps;
        payloads[first + Payload.Bytes] = request.progress;
        records[base + Field.TargetFd] = request.targetFd;
        break;
      case Code.Unlink:
      case Code.RemoveFolder:
      case Code.RealPath:
      case Code.ReadLink:
        payloads[first + Payload.Path] = request.path;
        break;
      case Code.ReadFile:
        payloads[first + Payload.Path] = request.path;
        records[base + Field.MaxBytes] = request.maxBytes;
        break;
      case Code.CopyRange:
        records[base + Field.TargetFd] = request.targetFd;
        records[base + Field.Position] = request.position;
        records[base + Field.Length] = request.length;
        break;
      case Code.WriteFile:
        payloads[first + Payload.Path] = request.path;
        payloads[first + Payload.Bytes] = request.data;
        records[base + Field.Length] = request.length;
        records[base + Field.Flags] = request.flags;
        records[base + Field.Permissions] = request.permissions;
        break;
      case Code.AtomicWrite:
        payloads[first + Payload.Path] = request.path;
        payloads[first + Payload.OtherPath] = request.temporaryName;
        payloads[first + Payload.Bytes] = request.data;
        records[base + Field.Length] = request.length;
        records[base + Field.Permissions] = request.permissions;
        break;
      case Code.Fetch:
        payloads[first + Payload.Path] = request.path;
        payloads[first + Payload.Status] = request.status;
        payloads[first + Payload.Bytes] = request.into;
        records[base + Field.Length] = request.into?.length ?? 0;
        records[base + Field.MaxBytes] = request.maxBytes;
        break;
    }
  }
}
