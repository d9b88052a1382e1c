/** Makes the call with Node's own function. */
export type ByNode = () => Promise<unknown>;
