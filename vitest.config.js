import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['src/**/*.test.ts', 'test/**/*.test.ts'],
    globalSetup: ['test/support/global-setup.ts'],
    // Tests run real compilers, on machines of any speed.
    testTimeout: 180_000,
    hookTimeout: 300_000,
    maxWorkers: availableParallelism(),
  },
});
