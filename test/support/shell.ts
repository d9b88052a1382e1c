import { nodeCommand, start } from './child.js';
import { needs } from './platform.js';
import { program } from './program.js';

/** Starts a shell script in which `prog` runs `body` (see `program`), and `$FILE` is `file`. */
export function startShell(context, script: string, body: string, { file = '', ...options } = {}) {
  needs(context, 'shell');
  const define = `command=("$@"); prog() { "\${command[@]}" "$@"; };`;
  const command = [
    'bash',
    '-o',
    'pipefail',
    '-c',
    `${define} ${script}`,
    'bash',
    ...nodeCommand(program(body), options),
  ];
  return start(command, { env: { FILE: file } });
}
