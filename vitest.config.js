import { defineConfig } from 'vitest/config';

/** Suites that need PostgreSQL, an HSM, a browser or a peer. Each is a folder of test/, run with `--mode <name>`. */
const SUITES = ['interop', 'browser', 'postgres', 'package', 'hsm'];

export default defineConfig(({ mode }) => ({
  test: {
    include: SUITES.includes(mode) ? [`test/${mode}/**/*.test.js`] : ['test/**/*.test.js'],
    exclude: [
      ...SUITES.filter((name) => name !== mode).map((name) => `test/${name}/**`),
      '**/node_modules/**',
    ],
    testTimeout: 120_000,
    hookTimeout: 300_000,
    maxWorkers: 2,
    // Files share nothing but loaded modules, and loading them once for each file would double the time.
    isolate: false,
  },
}));
