// Writes that must be on the disk before the caller goes on.

import fs from 'node:fs';
import { checkFile, pattern } from '../common/data.js';
import { checkEqual, WrongResult } from '../common/errors.js';
import type { Config } from '../common/types.js';
import { promisesApi } from '../contender/apis.js';
import type { Job } from '../contender/job.js';
import { type Form, runEach } from '../contender/load.js';
import { numbered } from './whole-file.js';

interface Records {
  count: number;
  sizeBytes: number;
  inFlight: number;
}

interface Log {
  write(data: Buffer): Promise<unknown>;
  datasync(): Promise<void>;
  close(): Promise<void>;
}

type Writer = (config: Config, paths: string[], records: Buffer[]) => Promise<Form>;

/** Each starts with its own number. */
function recordsOf({ count, sizeBytes }: Records): Buffer[] {
  return Array.from({ length: count }, (_, key) => {
    const record = pattern(sizeBytes, key * sizeBytes);
    record.writeUInt32LE(key);
    return record;
  });
}

/** Throws unless the logs hold each record once and whole, in any order. */
export function checkLogs(paths: string[], records: Buffer[]): void {
  const missing = new Set(records.keys());
  const sizeBytes = records[0].length;
  for (const bytes of paths.map((path) => fs.readFileSync(path))) {
    for (let at = 0; at < bytes.length; at += sizeBytes) {
      const record = bytes.subarray(at, at + sizeBytes);
      const key = record.length === sizeBytes ? record.readUInt32LE() : -1;
      if (!missing.delete(key) || !record.equals(records[key])) {
        throw new WrongResult(`the record at byte ${at} is torn or doubled`);
      }
    }
  }
  checkEqual('records that are missing', missing.size, 0);
}

function awaiting(logs: Log[], records: Buffer[]): Form {
  return {
    async promise(key, slot) {
      const log = logs[slot % logs.length];
      await log.write(records[key]);
      await log.datasync();
    },
    close: () => Promise.all(logs.map((log) => log.close())),
  };
}

const APPENDERS: Record<string, Writer> = {
  async ringio(_, paths, records) {
    const { openRaw } = await import('ringio');
    return awaiting(await Promise.all(paths.map((path) => openRaw(path, 'a'))), records);
  },
  async promises(config, paths, records) {
    const { open } = await promisesApi(config);
    return awaiting(await Promise.all(paths.map((path) => open(path, 'a'))), records);
  },
  async callbacks(_, paths, records) {
    const fds = paths.map((path) => fs.openSync(path, 'a'));
    return {
      callback(key, slot, done) {
        const fd = fds[slot % fds.length];
        fs.write(fd, records[key], (error) => (error ? done(error) : fs.fdatasync(fd, done)));
      },
      close: () => fds.map((fd) => fs.closeSync(fd)),
    };
  },
};

/** A write-ahead log: each writer appends a record, waits until it is on the disk, and takes the next. */
export const append: Job<Records & { logs: number }> = {
  apis: Object.keys(APPENDERS),
  async open(config, params) {
    const paths = numbered(config.scratch, params.logs);
    const records = recordsOf(params);
    let form: Form;
    return {
      async reset() {
        form = await APPENDERS[config.api](config, paths, records);
      },
      run: (meter) => runEach(meter, params, form),
      async check() {
        await form.close?.();
        checkLogs(paths, records);
        for (const path of paths) fs.rmSync(path);
      },
    };
  },
};

const SAVERS: Record<string, Writer> = {
  async ringio(_, paths, records) {
    const { writeFile } = await import('ringio');
    return { promise: (key, slot) => writeFile(paths[slot], records[key], { atomic: true }) };
  },
  async 'write-file-atomic'(_, paths, records) {
    const save = (await import('write-file-atomic')).default;
    return { promise: (key, slot) => save(paths[slot], records[key]) };
  },
};

/** Each slot replaces a file of its own, again and again. */
export const atomicSaves: Job<Records> = {
  apis: Object.keys(SAVERS),
  async open(config, params) {
    const paths = numbered(config.scratch, Math.min(params.inFlight, params.count));
    const records = recordsOf(params);
    const form = await SAVERS[config.api](config, paths, records);
    const lastSaved: Buffer[] = [];
    return {
      reset: () => paths.map((path) => fs.writeFileSync(path, 'the old content')),
      run: (meter) =>
        runEach(meter, params, form, (_, key, slot) => {
          lastSaved[slot] = records[key];
        }),
      check() {
        for (const [slot, path] of paths.entries()) checkFile(path, lastSaved[slot], params.sizeBytes);
        checkEqual('files in the folder', fs.readdirSync(config.scratch).length, paths.length);
        for (const path of paths) fs.rmSync(path);
      },
    };
  },
};
