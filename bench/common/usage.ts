// What this process holds.

import { existsSync, readdirSync, readFileSync } from 'node:fs';
import process from 'node:process';
import { setTimeout as sleep } from 'node:timers/promises';

const hasProc = existsSync('/proc/self/status');

/** A field of /proc/self/status. */
export function statusField(name: string): string {
  return new RegExp(`^${name}:\\s*(.*)$`, 'm').exec(readFileSync('/proc/self/status', 'utf8'))?.[1] ?? '';
}

export function residentMb(): number {
  return process.memoryUsage.rss() / 1e6;
}

/** Once garbage is collected, and the memory outside the heap that it held is freed. */
export async function settledResidentMb(): Promise<number> {
  for (let pass = 0; pass < 3; pass++) {
    globalThis.gc?.();
    await sleep(20);
  }
  return residentMb();
}

export function peakResidentMb(): number {
  // On Linux, maxRSS starts at the size of the parent process.
  const kib = hasProc ? Number.parseInt(statusField('VmHWM'), 10) : process.resourceUsage().maxRSS;
  return (kib * 1024) / 1e6;
}

/** All threads, user and system time. */
export function cpuTimeUs(): number {
  const { user, system } = process.cpuUsage();
  return user + system;
}

export function descriptorCount(): number {
  return readdirSync('/proc/self/fd').length;
}
