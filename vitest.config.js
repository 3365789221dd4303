import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['src/**/*.test.ts', 'test/**/*.test.ts'],
    globalSetup: ['test/support/global-setup.ts'],
    // Tests run real compilers, on machines of any speed.
    testTimeout: 180_000,
    hookTimeout: 300_000,
    // Files share their worker's modules, which saves loading and warming them again for each.
    isolate: false,
    maxWorkers: availableParallelism(),
  },
});
