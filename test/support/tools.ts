import { execFileSync, spawnSync } from 'node:child_process';

/** Skips the test, with the reason, unless `command` is installed. Under CI's Linux runs it must be. */
export function needsTool(context, command: string) {
  if (process.platform !== 'linux') context.skip(`${command} is for Linux`);
  if (spawnSync(command, ['--version']).error === undefined || process.env.RINGIO_REQUIRE_BACKENDS) return;
  context.skip(`${command} is not installed`);
}

let python: string | undefined;

/** The start of a command line for Python itself, since a version manager's `python3` takes longer than a test to start. */
export function pythonCommand(context) {
  if (python === undefined) {
    needsTool(context, 'python3');
    python = execFileSync('python3', ['-c', 'import sys; print(sys.executable)'], {
      encoding: 'utf8',
    }).trim();
  }
  return [python, '-I', '-S'];
}
