import { withCode } from './arguments.js';

/** What a file object is called: its path, or the descriptor it was made from. */
export type FileName = string | number;

/** A name as it reads inside a message. */
export function quoteName(name: FileName): string {
  return typeof name === 'number' ? `descriptor ${name}` : `'${name}'`;
}

export function fileClosed(action: string, name: FileName): Error {
  return withCode(new Error(`Cannot ${action} ${quoteName(name)}: the file is closed`), 'ERR_FILE_CLOSED');
}

/** `why` gives the cause, and what to do instead where there is something. */
export function unsupported(action: string, name: FileName, why: string): Error {
  return withCode(new Error(`Cannot ${action} ${quoteName(name)}: ${why}`), 'ERR_UNSUPPORTED_OPERATION');
}

export function fileTooLarge(name: FileName, limitBytes: number): RangeError {
  const message = `Cannot read ${quoteName(name)} into one Buffer: it has more than ${limitBytes} bytes. Read it in parts`;
  return withCode(new RangeError(message), 'ERR_FS_FILE_TOO_LARGE');
}

export function abortError(reason: unknown): Error {
  const error = new Error('The operation was aborted', { cause: reason });
  error.name = 'AbortError';
  return withCode(error, 'ABORT_ERR');
}

export function isAbortError(error: unknown): boolean {
  return (error as Error | null | undefined)?.name === 'AbortError';
}

/** Records on a failed or cancelled write how many of the call's bytes were accepted. */
export function withBytesWritten(error: unknown, count: number): unknown {
  if (typeof error === 'object' && error !== null) Reflect.set(error, 'bytesWritten', count);
  return error;
}

export function bytesWrittenOf(error: unknown): number {
  return (error as { bytesWritten?: number } | null | undefined)?.bytesWritten ?? 0;
}
