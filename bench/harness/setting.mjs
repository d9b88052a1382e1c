import { statfsSync } from 'node:fs';
import os from 'node:os';
import { root, SetupError } from '../../scripts/lib/run.mjs';
import { outputOf } from './cleanup.mjs';

/**
 * Asks another process, so that the harness itself never runs the code that it measures.
 * @returns {Promise<import('ringio').EngineInfo>}
 */
export async function defaultEngine() {
  const script = "console.log(JSON.stringify(require('ringio').engineInfo()))";
  const guarded = `try { ${script} } catch (error) { console.log(JSON.stringify({ failure: error.message })) }`;
  const info = JSON.parse(await outputOf([process.execPath, '-e', guarded], { cwd: root }));
  if (info.failure) throw new SetupError(info.failure);
  return info;
}

/** @type {Record<number, string>} By the magic numbers of statfs(2). */
const FILE_SYSTEMS = {
  61267: 'ext4',
  1481003842: 'XFS',
  2435016766: 'Btrfs',
  801189825: 'ZFS',
  16914836: 'tmpfs',
  2035054128: 'overlayfs',
  26985: 'NFS',
  1702057286: 'FUSE',
};

/**
 * @param {string} dir
 * @returns {string}
 */
export function fileSystemOf(dir) {
  return FILE_SYSTEMS[statfsSync(dir).type] ?? 'other';
}

/**
 * What a figure depends on, apart from the code.
 * @param {string} dir
 * @param {string} backend
 * @returns {Record<string, string>}
 */
export function describeMachine(dir, backend) {
  return {
    processor: `${os.cpus()[0]?.model.trim()}, ${os.availableParallelism()} cores`,
    memory: `${Math.round(os.totalmem() / 2 ** 30)} GiB`,
    system: `${os.type()} ${os.release().split('-')[0]}`,
    'file system': fileSystemOf(dir),
    Node: `${process.versions.node}, libuv ${process.versions.uv}`,
    'default backend': backend,
  };
}
