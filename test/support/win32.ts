import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';

const TOOLS = fileURLToPath(new URL('../../build/win32-x64/tools/win32.node', import.meta.url));

/** On Windows, the addon in test/windows/tools. Only the MinGW build has it, and under Wine it must be there. */
export const win32 =
  process.platform === 'win32' && (process.env.RINGIO_TEST_WINE || existsSync(TOOLS))
    ? createRequire(import.meta.url)(TOOLS)
    : undefined;

export const PIPE_NOWAIT = 1;
