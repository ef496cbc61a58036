// Installs the dependencies and builds, each only when it is missing or out of date.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { changedAt, DASHBOARD_SOURCES, root, run } from './checkout.js';

// Installing first deletes node_modules, so a lock file that is merely newer is no reason to.
function lacksPackages() {
  const files = ['package-lock.json', 'node_modules/.package-lock.json'];
  const [lockedAt, installedAt] = files.map(changedAt);
  if (installedAt === 0) return true;
  if (lockedAt <= installedAt) return false;
  const [locked, installed] = files.map((it) => JSON.parse(readFileSync(join(root, it))).packages);
  return Object.entries(locked).some(([path, { version, optional }]) =>
    installed[path] ? installed[path].version !== version : path !== '' && !optional,
  );
}

if (lacksPackages()) {
  console.error('Installing dependencies...');
  run(
    'npm',
    ['ci', '--include=dev', '--ignore-scripts', '--no-audit', '--no-fund', '--loglevel=error'],
    {
      shell: process.platform === 'win32',
    },
  );
}

const SOURCES = ['src', 'prisma', 'scripts', 'l10n', 'docs/setup-checks.md', 'package.json'];
const sources = Math.max(...[...SOURCES, ...DASHBOARD_SOURCES].map(changedAt));
if (['build', 'dist/dashboard'].map(changedAt).includes(0) || sources > changedAt('.cache/built')) {
  console.error('Building...');
  run(process.execPath, ['scripts/build.js']);
}
