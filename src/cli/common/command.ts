// What the commands share: their shape, their arguments and their messages.

import { getSystemErrorMap, parseArgs } from 'node:util';
import { printable } from './text.js';

export interface Command {
  help: string;
  /** Rejects with a `UsageError`, or with any other error, whose message is shown as one line. */
  run(args: string[]): Promise<void>;
}

export const enum ExitCode {
  Failure = 1,
  Usage = 2,
}

export class UsageError extends Error {}

/** Thrown by `parseArguments` for `--help`, which wins over any mistake beside it. */
export class HelpWanted extends Error {}

type OptionKinds = Record<string, { type: 'string' | 'boolean'; short?: string }>;

export interface Arguments<Kinds extends OptionKinds> {
  values: { [Name in keyof Kinds]?: Kinds[Name]['type'] extends 'string' ? string : boolean };
  positionals: string[];
}

/** Node's strict mode finds the same mistakes, but words them for programmers, on several lines. */
export function parseArguments<const Kinds extends OptionKinds>(
  args: string[],
  kinds: Kinds,
  maxPositionals: number,
): Arguments<Kinds> {
  const options: OptionKinds = { ...kinds, help: { type: 'boolean', short: 'h' } };
  const { values, positionals, tokens } = parseArgs({ args, options, strict: false, tokens: true });
  if (values.help) throw new HelpWanted();
  for (const token of tokens) {
    if (token.kind !== 'option') continue;
    const { name, rawName, value } = token;
    const type = Object.hasOwn(options, name) ? options[name]?.type : undefined;
    if (type === undefined) throw new UsageError(`unknown option '${rawName}'`);
    if (type === 'boolean' && value !== undefined) throw new UsageError(`${rawName} takes no value`);
    if (type === 'string' && (!value || value.startsWith('--')))
      throw new UsageError(`${rawName} needs a value`);
  }
  const extra = positionals[maxPositionals];
  if (extra !== undefined) throw new UsageError(`unexpected argument '${extra}'`);
  return { values, positionals } as Arguments<Kinds>;
}

export function parseWholeNumber(text: string, option: string, min: number, max: number): number {
  if (/^\d+$/.test(text) && Number(text) >= min && Number(text) <= max) return Number(text);
  throw new UsageError(`${option} must be a whole number from ${min} to ${max}, not '${text}'`);
}

/** Of a system error, only the description, such as "permission denied": the caller says what was tried. */
export function messageOf(error: unknown): string {
  if (!(error instanceof Error)) return String(error);
  return getSystemErrorMap().get((error as NodeJS.ErrnoException).errno ?? 0)?.[1] ?? error.message;
}

// Node's own streams, since they must also be able to say that the engine cannot start.

export function print(text: string): void {
  process.stdout.write(`${text}\n`);
}

/** One line, whatever control characters a file's name or a request has put into `text`. */
export function complain(text: string): void {
  process.stderr.write(`ringio: ${printable(text)}\n`);
}
