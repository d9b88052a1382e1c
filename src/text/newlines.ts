import { checkBoolean, checkOptions, invalidType } from '../errors/arguments.js';

/** A line ending. */
export type Newline = '\r' | '\n' | '\r\n';

/**
 * - `'universal'`: CR, LF and CRLF are all read as LF; writes are unchanged.
 * - `'native'`: the same, but LF is written as the platform's ending.
 * - `'keep'`: all three end a line, and nothing is translated.
 * - An ending: only that ends a line, it is read as it is, and LF is written as it.
 */
export type NewlineMode = 'universal' | 'native' | 'keep' | Newline;

/** @internal */
export const NEWLINE_MODES: readonly NewlineMode[] = ['universal', 'native', 'keep', '\n', '\r', '\r\n'];

/** @internal The kinds of line ending that some text has had. */
export class NewlinesSeen {
  cr = false;
  lf = false;
  crlf = false;

  get kinds(): Newline[] {
    return (['\r', '\n', '\r\n'] as const).filter((_, index) => [this.cr, this.lf, this.crlf][index]);
  }

  /** `text` does not start or end in the middle of a CRLF. */
  note(text: string): void {
    if (!text.includes('\r')) {
      this.lf ||= text.includes('\n');
      return;
    }
    this.crlf ||= text.includes('\r\n');
    this.cr ||= /\r(?!\n)/.test(text);
    this.lf ||= /(?<!\r)\n/.test(text);
  }
}

/** @internal */
export function translateNewlines(text: string): string {
  return text.includes('\r') ? text.replaceAll('\r\n', '\n').replaceAll('\r', '\n') : text;
}

export interface NewlineDecoderOptions {
  /** Turns CR and CRLF into LF; on by default. Without it, a CRLF is still never split between two results. */
  translate?: boolean | undefined;
}

/**
 * Universal newlines for text that arrives in chunks, like Python's `IncrementalNewlineDecoder`. A CR at the end of
 * a chunk is held back until the next one shows whether an LF follows.
 *
 * @example
 * const decoder = new NewlineDecoder();
 * decoder.decode('a\r') + decoder.decode('\nb\r', true); // 'a\nb\n'
 */
export class NewlineDecoder {
  readonly #translate: boolean;
  #seen = new NewlinesSeen();
  #heldCR = false;

  constructor(options?: NewlineDecoderOptions) {
    this.#translate = checkBoolean(checkOptions(options).translate, 'options.translate', true);
  }

  /** The kinds of ending seen so far. */
  get newlines(): Newline[] {
    return this.#seen.kinds;
  }

  /** `final` says that no more text follows, so nothing is held back. */
  decode(text: string, final?: boolean): string {
    if (typeof text !== 'string') throw invalidType('text', 'of type string', text);
    const joined = this.#heldCR ? `\r${text}` : text;
    this.#heldCR = !checkBoolean(final, 'final', false) && joined.endsWith('\r');
    const ready = this.#heldCR ? joined.slice(0, -1) : joined;
    this.#seen.note(ready);
    return this.#translate ? translateNewlines(ready) : ready;
  }

  /** Forgets a held CR and the endings seen. */
  reset(): void {
    this.#seen = new NewlinesSeen();
    this.#heldCR = false;
  }
}
