const { setImmediate, setTimeout, clearTimeout } = process.getBuiltinModule('node:timers');

/** Taken early, since a test's fake timers replace them. The global ones may also be a browser's, as under jsdom. */
export const clock = { setImmediate, setTimeout, clearTimeout, uptime: process.uptime };
