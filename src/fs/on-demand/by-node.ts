/** Makes the call with Node's own function. A task that returns this promise has left the call to Node. */
export type ByNode = () => Promise<unknown>;
