import { defineConfig } from 'vitest/config';

// scripts/test.mjs names the backends that this machine has. Files named *.once.test.ts do not depend on the
// backend, and run on the first alone, and not under a sanitizer.
const backends = (
  process.env.RINGIO_TEST_BACKENDS ?? (process.platform === 'win32' ? 'iocp' : 'io_uring')
).split(',');

// A sanitizer's runtime goes into the processes that run tests, and not into vitest's own.
const preload = process.env.RINGIO_TEST_PRELOAD ? { LD_PRELOAD: process.env.RINGIO_TEST_PRELOAD } : {};

// The io_uring backend contains a threads backend. Under a sanitizer, which is slow, that runs by itself only where
// the routes differ: on pipes, and for cached and direct reads.
const ROUTE_TESTS = ['test/{cancel,engine,faults,streams}/**/*.test.ts', 'test/file/raw/*.test.ts'];

// Another Node may run the tests. vitest starts its workers with the one that this names.
if (process.env.RINGIO_TEST_NODE) process.execPath = process.env.RINGIO_TEST_NODE;

// Every Node that a test starts would parse these certificates, which can double its start-up. No test leaves loopback.
delete process.env.NODE_EXTRA_CA_CERTS;

export default defineConfig({
  oxc: { target: 'node20' },
  test: {
    maxWorkers: 2,
    projects: backends.map((backend, index) => ({
      extends: true,
      test: {
        name: backend,
        env: { RINGIO_BACKEND: backend, ...preload },
        include: index > 0 && preload.LD_PRELOAD ? ROUTE_TESTS : ['test/**/*.test.ts'],
        exclude: index === 0 && !preload.LD_PRELOAD ? [] : ['test/**/*.once.test.ts'],
        setupFiles: ['test/support/check-backend.ts'],
        isolate: false,
        // Only a hang should ever reach this.
        testTimeout: 120_000,
        hookTimeout: 120_000,
        // The built package is loaded by Node itself, as a user's program would load it.
        server: { deps: { external: [/[\\/]dist[\\/]/] } },
      },
    })),
  },
});
