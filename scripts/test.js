// `npm test`: installs and builds if needed, then runs Jest with the given arguments.
//
// It runs the fast tier, or with `--slow` the slow one. Given paths, it runs every test in them,
// unless `--fast` or `--slow` chooses a tier.
import './ensure-built.js';
import { run } from './checkout.js';

// In a fresh clone, Jest has only just been installed.
const { buildArgv } = await import('jest');

const TIER_FLAGS = { '--fast': 'fast', '--slow': 'slow' };
const given = process.argv.slice(2);
const args = given.filter((arg) => !Object.hasOwn(TIER_FLAGS, arg));
const chosen = TIER_FLAGS[given.findLast((arg) => Object.hasOwn(TIER_FLAGS, arg))];
const hasPaths = (await buildArgv(args))._.length > 0;

const flags = [
  '--experimental-vm-modules',
  '--disable-warning=ExperimentalWarning',
  // Each suite loads all modules afresh. A heap that starts large saves a seventh of the processor time.
  '--min-semi-space-size=64',
  '--max-semi-space-size=64',
  '--initial-old-space-size=600',
];
run(process.execPath, [...flags, 'node_modules/jest/bin/jest.js', ...args], {
  stdio: 'inherit',
  env: { ...process.env, TEST_TIER: chosen ?? (hasPaths ? '' : 'fast') },
});
