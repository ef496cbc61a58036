// Tests import the source directly; those that start processes run the bundle in dist/, or a module of build/.
import { SLOW_FILES } from './test/support/tiers.js';

export default {
  roots: ['<rootDir>/test'],
  testMatch: ['**/*.test.ts'],
  testPathIgnorePatterns:
    process.env.TEST_TIER === 'fast' ? SLOW_FILES.map((pattern) => `<rootDir>/${pattern}`) : [],
  testRunner: '<rootDir>/test/support/runner/run-file.js',
  extensionsToTreatAsEsm: ['.ts'],
  transform: {
    '\\.ts$': ['@swc/jest', { jsc: { target: 'es2023', parser: { syntax: 'typescript' } } }],
  },
  moduleNameMapper: { '^(\\.{1,2}/.*)\\.js$': '$1' },
  globalSetup: '<rootDir>/test/support/start-servers.js',
  globalTeardown: '<rootDir>/test/support/stop-servers.js',
  setupFilesAfterEnv: ['<rootDir>/test/support/cleanup.ts'],
  reporters: ['default', '<rootDir>/test/support/runner/summary-reporter.js'],
  testSequencer: '<rootDir>/test/support/runner/sequencer.js',
  // A snapshot that is missing fails its test, and is written only with -u.
  ci: true,
  testTimeout: 90_000,
  // Most tests wait on other processes, so more workers than cores still pays.
  maxWorkers: 4,
  // On a busy machine a worker with nothing left open can take more than the default 500 ms to exit.
  workerGracefulExitTimeout: 10_000,
};
