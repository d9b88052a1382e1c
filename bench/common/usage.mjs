// What this process holds.

import { existsSync, readdirSync, readFileSync } from 'node:fs';
import process from 'node:process';
import { setTimeout as sleep } from 'node:timers/promises';

export const hasProc = existsSync('/proc/self/status');

/**
 * @param {string} name A field of /proc/self/status.
 * @returns {string}
 */
export function statusField(name) {
  return new RegExp(`^${name}:\\s*(.*)$`, 'm').exec(readFileSync('/proc/self/status', 'utf8'))?.[1] ?? '';
}

/** @returns {number} */
export function residentMb() {
  return process.memoryUsage.rss() / 1e6;
}

/** @returns {Promise<number>} Once garbage is collected, and the memory outside the heap that it held is freed. */
export async function settledResidentMb() {
  for (let pass = 0; pass < 3; pass++) {
    globalThis.gc?.();
    await sleep(20);
  }
  return residentMb();
}

/** @returns {number} */
export function peakResidentMb() {
  // On Linux, maxRSS starts at the size of the parent process.
  const kib = hasProc ? Number.parseInt(statusField('VmHWM'), 10) : process.resourceUsage().maxRSS;
  return (kib * 1024) / 1e6;
}

/** @returns {number} All threads, user and system time. */
export function cpuTimeUs() {
  const { user, system } = process.cpuUsage();
  return user + system;
}

/** @returns {number} */
export function descriptorCount() {
  return readdirSync('/proc/self/fd').length;
}

/** @returns {number} */
export function threadCount() {
  return Number(statusField('Threads'));
}
