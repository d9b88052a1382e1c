import { join } from 'node:path';
import { root, start } from './child.js';
import { needs } from './platform.js';
import { pythonCommand } from './tools.js';

export const CTRL_C = '\x03';
export const CTRL_D = '\x04';
export const CTRL_S = '\x13';

/** As `start`, on a real pseudo-terminal: `type` is its keyboard and stdout its screen. See terminal.py for `options`. */
export function startOnTerminal(context, command: string[], options: string[] = [], settings = {}) {
  needs(context, 'terminals');
  const driver = [...pythonCommand(context), join(root, 'test/support/terminal.py')];
  const started = start([...driver, ...options, ...command], settings);
  // A test may go on typing after the program has ended.
  started.child.stdin.on('error', () => {});
  return { ...started, type: (keys: string) => void started.child.stdin.write(keys) };
}
