import { defineConfig } from 'vitest/config';

// Tests that run on Linux, since they need a pseudo-terminal, and drive node.exe under Wine through it.
export default defineConfig({
  oxc: { target: 'node20' },
  test: { name: 'wine', include: ['test/windows/*.wine.ts'], testTimeout: 120_000 },
});
