import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { isInstalled, SetupError } from '../lib/run.mjs';

/** The processors are the simplest that Node runs on, since those are the quickest to emulate. */
const MACHINES = {
  x64: { qemu: 'qemu-system-x86_64', debian: 'qemu-system-x86', board: 'q35', cpu: 'Nehalem', port: 'ttyS0' },
  arm64: {
    qemu: 'qemu-system-aarch64',
    debian: 'qemu-system-arm',
    board: 'virt',
    cpu: 'cortex-a72',
    port: 'ttyAMA0',
  },
};
/** A warning from the kernel ends the guest, and so fails the run. */
const BOOT =
  'root=/dev/nvme0n1 rootwait rw init=/init quiet panic=-1 oops=panic panic_on_warn=1 mitigations=off';
/** Only a hang should ever reach this. */
const SILENCE_LIMIT_MS = 10 * 60_000;

/**
 * @param {import('./guest.mjs').Arch} arch
 * @returns {void}
 */
export function checkQemu(arch) {
  const { qemu, debian } = MACHINES[arch];
  if (!isInstalled(qemu)) throw new SetupError(`This needs ${qemu}. On Debian: apt-get install ${debian}`);
}

/**
 * Boots a disk in an emulated machine with one core and no network.
 * @param {{ arch: import('./guest.mjs').Arch, kernel: string, disk: string }} guest
 * @param {(line: string) => void} print Takes what the disk's command and the kernel say.
 * @returns {Promise<boolean>} Whether the command succeeded.
 */
export async function boot({ arch, kernel, disk }, print) {
  const { qemu, board, cpu, port } = MACHINES[arch];
  const args = [
    ...['-machine', board, '-cpu', cpu, '-accel', 'tcg', '-m', '3G'],
    // The guest's clock counts instructions, 2 ns each. By the host's, no read is quick enough to pass for a cached
    // one, and the ring would get none.
    ...['-icount', 'shift=1'],
    ...['-nodefaults', '-nic', 'none', '-display', 'none', '-serial', 'stdio', '-no-reboot'],
    ...['-drive', `id=disk,if=none,format=raw,cache=unsafe,file=${disk.replaceAll(',', ',,')}`],
    ...['-device', 'nvme,drive=disk,serial=ringio', '-kernel', kernel, '-append', `${BOOT} console=${port}`],
  ];
  const child = spawn(qemu, args, { stdio: ['ignore', 'pipe', 'inherit'] });
  const stop = () => void child.kill();
  process.once('exit', stop);
  const silence = setTimeout(() => {
    print('The guest has gone silent, and is stopped');
    stop();
  }, SILENCE_LIMIT_MS);
  /** @type {string | undefined} */
  let exitCode;
  createInterface({ input: child.stdout }).on('line', (line) => {
    silence.refresh();
    exitCode ??= /^exit code (\d+)$/.exec(line)?.[1];
    if (exitCode === undefined) print(line);
  });
  await once(child, 'close');
  clearTimeout(silence);
  return exitCode === '0';
}
