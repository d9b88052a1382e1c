import { machine } from 'node:os';

/**
 * The command and arguments that run a program without address randomisation. Its children inherit that. Two tools
 * otherwise fail to start now and then:
 *
 * - GCC 12's sanitizers, where `vm.mmap_rnd_bits` is 32 and the program is loaded where they want their own memory
 *   (https://github.com/google/sanitizers/issues/1614).
 * - Debian's Wine, which has no preloader, when its heap lands on the page that Windows keeps at 0x7ffe0000. A Node that
 *   has started it reports `spawn UNKNOWN`.
 * @param {string[]} command
 * @returns {[string, string[]]}
 */
export function atFixedAddresses(command) {
  return ['setarch', [machine(), '--addr-no-randomize', ...command]];
}
