// What the npm scripts share: where the checkout is, and how to run a tool in it.
import { spawnSync } from 'node:child_process';
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const root = fileURLToPath(new URL('..', import.meta.url));

export const manifest = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));

/** The modules of src/ that package.json exports. Every build has them all. */
export const LIBRARY_ENTRIES = Object.keys(manifest.exports)
  .filter((path) => path !== './package.json')
  .map((path) => path.slice(2) || 'index');

/** The file that the compiler makes of a module of src/. */
export const compiled = (name) => join(root, `build/${name}.js`);

export const DASHBOARD_SOURCES = ['dashboard', 'src/core/l10n', 'package-lock.json'];

/** Runs a program, and ends this process if it fails. Standard output stays free for `--json`. */
export function run(program, args, options = {}) {
  const { status } = spawnSync(program, args, { cwd: root, stdio: ['ignore', 2, 2], ...options });
  if (status !== 0) process.exit(status ?? 1);
}

/** When a file, or anything under a folder, last changed; 0 if it does not exist. */
export function changedAt(path) {
  const stats = statSync(join(root, path), { throwIfNoEntry: false });
  if (!stats?.isDirectory()) return stats?.mtimeMs ?? 0;
  const inside = readdirSync(join(root, path)).map((name) => changedAt(join(path, name)));
  return Math.max(stats.mtimeMs, ...inside);
}
