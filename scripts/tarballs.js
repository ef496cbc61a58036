// Packs what has been built, as nightshift and as nightshift-core.
import { execFileSync } from 'node:child_process';
import { cpSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { manifest, root } from './checkout.js';
import { writeCore } from './core-package.js';

/** Gives the path of each tarball by the name of its package. */
export async function writeTarballs(folder) {
  mkdirSync(folder, { recursive: true });
  return {
    nightshift: await pack(folder, writeComplete),
    'nightshift-core': await pack(folder, writeCore),
  };
}

// From a copy with no scripts, because npm would build again in the checkout.
function writeComplete(stage) {
  for (const path of [...manifest.files, 'README.md', 'LICENSE'])
    cpSync(join(root, path), join(stage, path), { recursive: true });
  const published = { ...manifest, scripts: undefined, devDependencies: undefined };
  writeFileSync(join(stage, 'package.json'), JSON.stringify(published, null, 2));
}

async function pack(folder, write) {
  const stage = mkdtempSync(join(tmpdir(), 'nightshift-pack-'));
  try {
    await write(stage);
    const name = execFileSync('npm', ['pack', '--silent'], {
      cwd: stage,
      encoding: 'utf8',
      // Under `npm run`, this would make npm take the checkout for the project.
      env: { ...process.env, npm_config_local_prefix: undefined },
      shell: process.platform === 'win32',
    }).trim();
    cpSync(join(stage, name), join(folder, name));
    return join(folder, name);
  } finally {
    rmSync(stage, { recursive: true, force: true });
  }
}
