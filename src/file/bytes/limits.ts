/** The most that one system call is asked to move on a disk, so that a cancel never waits for long. */
export const DISK_CHUNK_BYTES = 8 * 1024 * 1024;

/** What one call appends goes down in one system call up to this size, so that no other writer gets in between. */
export const WHOLE_APPEND_BYTES = 1024 * 1024;
/** What every backend writes in one system call: such a call, and what a buffer holds of earlier ones. */
export const WHOLE_WRITE_BYTES = 2 * WHOLE_APPEND_BYTES;
