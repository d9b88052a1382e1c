/** An error from the operating system, in the shape that `node:fs` gives. */
export interface SystemError extends Error {
  errno: number;
  code: string;
  syscall: string;
  path?: string;
  dest?: string;
}

let errorMap: Map<number, [code: string, description: string]> | undefined;

function knownErrors(): Map<number, [code: string, description: string]> {
  errorMap ??= process.getBuiltinModule('node:util').getSystemErrorMap();
  return errorMap;
}

function describe(errno: number): [code: string, description: string] {
  const known = knownErrors().get(errno);
  if (known) return known;
  // libuv has no name for some errors that file systems give, such as EDQUOT and ESTALE.
  const names = Object.entries(process.getBuiltinModule('node:os').constants.errno);
  return [names.find(([, value]) => value === -errno)?.[0] ?? 'UNKNOWN', `system error ${-errno}`];
}

/** `errno` is negative and in libuv's numbering, as `error.errno` is in Node. */
export function systemError(errno: number, syscall: string, path?: string, dest?: string): SystemError {
  const [code, description] = describe(errno);
  const where = (path === undefined ? '' : ` '${path}'`) + (dest === undefined ? '' : ` -> '${dest}'`);
  const error = new Error(`${code}: ${description}, ${syscall}${where}`) as SystemError;
  error.errno = errno;
  error.code = code;
  error.syscall = syscall;
  if (path !== undefined) error.path = path;
  if (dest !== undefined) error.dest = dest;
  return error;
}

/** As `systemError`, with no frames in its stack. Taking them is most of an error's cost. */
export function bareSystemError(errno: number, syscall: string, path?: string, dest?: string): SystemError {
  const { stackTraceLimit } = Error;
  // An assignment would throw where `Error` is frozen.
  Reflect.set(Error, 'stackTraceLimit', 0);
  const error = systemError(errno, syscall, path, dest);
  Reflect.set(Error, 'stackTraceLimit', stackTraceLimit);
  return error;
}

/** This platform's number for a code such as `'EISDIR'`. */
export function errnoOf(code: string): number {
  for (const [errno, [name]] of knownErrors()) {
    if (name === code) return errno;
  }
  throw new Error(`${code} is not a system error code`);
}

export function codeOf(error: unknown): string | undefined {
  return (error as { code?: string } | null | undefined)?.code;
}
