// Builds the release that wrote format 1 from git's history, once, into an ignored folder.
import { execFile } from 'node:child_process';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';

const COMMIT = 'f182123259391b42015281fcfb0de75abbfa404c';

export const CHECKOUT = fileURLToPath(new URL('../..', import.meta.url));
const CACHE = join(CHECKOUT, '.cache/released');

const run = (cwd, program, ...args) => promisify(execFile)(program, args, { cwd });

/** Gives the folder of the built release. Suites that ask at the same time share one build. */
export async function buildRelease(commit = COMMIT) {
  const folder = join(CACHE, commit);
  const lock = `${folder}.lock`;
  fs.mkdirSync(CACHE, { recursive: true });
  while (!fs.existsSync(folder)) {
    if (!tryToLock(lock)) {
      await setTimeout(200);
      continue;
    }
    try {
      if (!fs.existsSync(folder)) await build(commit, folder);
    } finally {
      fs.rmSync(lock, { force: true });
    }
  }
  return folder;
}

/** The folder appears only when the build is whole, so one that was interrupted is never used. */
async function build(commit, folder) {
  const draft = fs.mkdtempSync(`${folder}.draft-`);
  try {
    const archive = join(draft, 'release.tar');
    await run(CHECKOUT, 'git', 'archive', '--output', archive, commit).catch((error) => {
      throw new Error(
        `cannot read the released commit ${commit} from git's history; ` +
          `in a shallow clone, run "git fetch --unshallow" (${error.stderr?.trim() || error.message})`,
      );
    });
    await run(draft, 'tar', '-xf', archive);
    fs.rmSync(archive);
    borrowLibraries(draft);
    await run(draft, process.execPath, 'scripts/build.js');
    fs.chmodSync(draft, 0o755);
    fs.renameSync(draft, folder);
  } finally {
    fs.rmSync(draft, { recursive: true, force: true });
  }
}

// With the checkout's libraries the build needs no network, and both builds' types name the same zod.
function borrowLibraries(folder) {
  const libraries = join(CHECKOUT, 'node_modules');
  const { dependencies } = JSON.parse(fs.readFileSync(join(folder, 'package.json'), 'utf8'));
  const missing = Object.keys(dependencies).filter((it) => !fs.existsSync(join(libraries, it)));
  if (missing.length > 0)
    throw new Error(`the release needs ${missing.join(', ')}; keep that in devDependencies`);
  fs.symlinkSync('../../../node_modules', join(folder, 'node_modules'));
}

/** The lock is a link whose target is its owner's process id, so it is made whole in one step. */
function tryToLock(lock) {
  try {
    fs.symlinkSync(String(process.pid), lock);
    return true;
  } catch (error) {
    if (error.code !== 'EEXIST') throw error;
  }
  try {
    process.kill(Number(fs.readlinkSync(lock)), 0);
  } catch (error) {
    if (error.code === 'ESRCH') fs.rmSync(lock, { force: true });
  }
  return false;
}
