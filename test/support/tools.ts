import { spawnSync } from 'node:child_process';

/** Skips the test, with the reason, unless `command` is installed. Under CI's Linux runs it must be. */
export function needsTool(context, command: string) {
  if (process.platform !== 'linux') context.skip(`${command} is for Linux`);
  if (spawnSync(command, ['--version']).error === undefined || process.env.RINGIO_REQUIRE_BACKENDS) return;
  context.skip(`${command} is not installed`);
}
