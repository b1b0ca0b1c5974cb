import { join } from 'node:path';
import { defaultExclude, defineConfig } from 'vitest/config';
import { entryPoints } from './scripts/entry-points.js';
import { runsWiderMatrix, widerFiles } from './test/support/matrix.js';

const namesFiles = process.argv.slice(2).some((argument) => /\btest\/|\.test\b/.test(argument));

export default defineConfig({
  resolve: {
    alias: Object.entries(entryPoints).map(([name, file]) => ({
      find: new RegExp(`^${name}$`),
      replacement: join(import.meta.dirname, file),
    })),
  },
  test: {
    include: ['test/**/*.test.ts'],
    exclude: [...defaultExclude, ...(runsWiderMatrix() || namesFiles ? [] : widerFiles)],
    globalSetup: 'test/support/global-setup.ts',
    setupFiles: 'test/support/file-setup.ts',
    // Tests mostly wait for a server, so even two cores keep two workers busy.
    maxWorkers: '100%',
    testTimeout: 120_000,
    hookTimeout: 180_000,
    coverage: {
      provider: 'v8',
      include: ['runtime/**/*.ts', 'generator/**/*.ts', 'templates/**/*.ts'],
      reporter: ['text-summary', 'html', 'json-summary'],
      reportOnFailure: true,
      thresholds: { 'runtime/**': { lines: 90 }, 'generator/**': { lines: 90 } },
    },
  },
});
