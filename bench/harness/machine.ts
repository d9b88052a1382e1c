import { statfsSync } from 'node:fs';
import os from 'node:os';
import type { EngineInfo } from 'ringio';
import { root, SetupError } from '../../scripts/lib/run.mjs';
import type { Setting } from '../common/types.js';
import type { Fixtures } from './fixtures.js';
import { outputOf } from './processes.js';
import { Sandbox } from './sandbox.js';

/** By the magic numbers of statfs(2). */
const FILE_SYSTEMS: Record<number, string> = {
  61267: 'ext4',
  1481003842: 'XFS',
  2435016766: 'Btrfs',
  801189825: 'ZFS',
  16914836: 'tmpfs',
  2035054128: 'overlayfs',
  26985: 'NFS',
  1702057286: 'FUSE',
};

export function isTmpfs(folder: string): boolean {
  try {
    return FILE_SYSTEMS[statfsSync(folder).type] === 'tmpfs';
  } catch {
    return false;
  }
}

export function describeMachine(): Record<string, string> {
  return {
    machine: `${os.cpus()[0]?.model.trim()}, ${os.availableParallelism()} cores, ${Math.round(os.totalmem() / 2 ** 30)} GiB`,
    system: `${os.type()} ${os.release().split('-')[0]}`,
  };
}

type Found = EngineInfo & { fileSystem: string; cores: number };

const INSPECTION = `
  try {
    const [type, cores] = [fs.statfsSync(process.argv[1]).type, os.availableParallelism()];
    console.log(JSON.stringify({ ...require('ringio').engineInfo(), type, cores }));
  } catch (error) {
    console.log(JSON.stringify({ failure: error.message }));
  }`;

/** Asks a process inside the setting what it finds. The harness itself never runs the code that it measures. */
export async function inspectSetting(setting: Setting, fixtures: Fixtures, node: string): Promise<Found> {
  const sandbox = new Sandbox(setting, fixtures);
  try {
    const command = [...(await sandbox.enter()), node, '-e', INSPECTION, fixtures.dir];
    const { failure, type, ...found } = JSON.parse(await outputOf(command, { cwd: root }));
    if (failure) throw new SetupError(`In the ${setting} setting: ${failure}`);
    return { ...found, fileSystem: FILE_SYSTEMS[type] ?? 'another file system' };
  } finally {
    await sandbox.leave();
  }
}
