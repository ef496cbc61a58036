// Copies of the build with one safeguard taken out, which show that the invariants can fail.
import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathOf } from '../harness/programs.js';

export const SABOTAGES = {
  // Both halves of it: the ledger's check of the token, and the run's own check of its signal.
  fencing: [
    ['worker/context.js', /if \(!accepted\)/, 'if (false)'],
    ['worker/context.js', /run\.signal\.throwIfAborted\(\)|, run\.signal(?=\);)/g, ''],
  ],
  reconcile: [['scheduler/reconcile.js', /await readQueued\(sql, MESSAGE_OVERDUE_MS\)/, '[]']],
};

/** Gives the program of a copy in `folder`, which must be inside the checkout to find its dependencies. */
export function buildWithout(safeguard, folder) {
  if (!SABOTAGES[safeguard])
    throw new Error(`--without takes ${Object.keys(SABOTAGES).join(' or ')}`);
  for (const path of ['prisma', 'package.json'])
    cpSync(pathOf(path), join(folder, path), { recursive: true });
  // The modules before bundling, so that each can be found by its name.
  cpSync(pathOf('build'), join(folder, 'dist'), { recursive: true });
  for (const [file, pattern, replacement] of SABOTAGES[safeguard]) {
    const path = join(folder, 'dist', file);
    const source = readFileSync(path, 'utf8');
    if (source.search(pattern) < 0) throw new Error(`${file} no longer has ${pattern}`);
    writeFileSync(path, source.replace(pattern, replacement));
  }
  return join(folder, 'dist/cli/main.js');
}
