/**
 * The text layer works on a buffer's own bytes, and keeps some of that work to itself for speed: text decoded ahead,
 * or text not yet encoded. It is asked to give that back before anybody else uses the buffer, so the two never disagree.
 */
export interface Borrower {
  /** With `forGood`, the position may move before the borrower's next call. */
  giveBack(forGood: boolean): void;
}

/** A buffer that one borrower at a time may work on. */
export abstract class Borrowable {
  #borrower: Borrower | undefined;

  protected get lent(): boolean {
    return this.#borrower !== undefined;
  }

  /** `undefined` takes the buffer back for the byte layer. */
  lendTo(borrower: Borrower | undefined): void {
    if (this.#borrower === borrower) return;
    this.#borrower?.giveBack(true);
    this.#borrower = borrower;
  }

  /** Brings the buffer up to date with what the borrower has read or accepted. */
  collect(): void {
    this.#borrower?.giveBack(false);
  }
}
