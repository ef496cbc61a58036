// The two packages as a user gets them: packed, and installed by npm outside the checkout.
import { execFile } from 'node:child_process';
import {
  existsSync,
  mkdirSync,
  readFileSync,
  renameSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { promisify } from 'node:util';
import { packagePath } from '../../src/core/package.js';
import { createFolder } from './folders.js';

export const PACKAGES = ['nightshift', 'nightshift-core'];

// What `npm test` sets would make npm take this checkout for the project.
const outside = Object.entries(process.env).filter(
  ([name]) =>
    !/^(npm_(?!config_(registry|cache|userconfig)$)|NODE_ENV$|GIT_|JEST_|INIT_CWD$)/.test(name),
);

/** Runs a command that must succeed, and gives what it prints. */
export async function run(cwd, command, env = {}) {
  const [program, ...args] = command;
  const options = { cwd, env: { ...Object.fromEntries(outside), ...env }, maxBuffer: 2 ** 26 };
  const { stdout } = await promisify(execFile)(program, args, options).catch((error) => {
    throw new Error(`${error.message}\n${error.stdout}`);
  });
  return stdout.trim();
}

/** `npm install` in a folder that has a package.json. */
export async function install(project, ...specs) {
  await run(project, ['npm', 'install', '--prefer-offline', '--no-audit', '--no-fund', ...specs]);
}

/** The path of each tarball, by the name of its package. */
export function tarballs() {
  return oncePerRun('tarballs', async (folder) => {
    // Not `npm run pack`, which may build, and so pull dist/ from under the other suites.
    const script = `
      import { writeTarballs } from './scripts/tarballs.js';
      console.log(JSON.stringify(await writeTarballs(process.argv[1])));`;
    const command = [process.execPath, '--input-type=module', '--eval', script, folder];
    return JSON.parse(await run(packagePath('.'), command));
  });
}

/** The node_modules of a project that has installed this package and nothing else. Tests only read it. */
export function installed(name) {
  return oncePerRun(name, async (project) => {
    writeFileSync(join(project, 'package.json'), '{ "private": true }');
    await install(project, (await tarballs())[name]);
    return join(project, 'node_modules');
  });
}

/** A new folder with these files, in which the named packages can be imported. */
export async function createProject(names, files) {
  const project = createFolder({ 'package.json': '{ "private": true }', ...files });
  mkdirSync(join(project, 'node_modules'), { recursive: true });
  for (const name of names)
    symlinkSync(join(await installed(name), name), join(project, 'node_modules', name));
  return project;
}

/** The first of Jest's workers to ask calls `make` with an empty folder, and the others wait for its result. */
async function oncePerRun(name, make) {
  const folder = join(process.env.TEST_RUN_FOLDER, name);
  const outcome = `${folder}.json`;
  if (claim(folder)) {
    const made = await make(folder).then(
      (value) => ({ value }),
      (error) => ({ error: error.message }),
    );
    writeFileSync(`${outcome}.part`, JSON.stringify(made));
    renameSync(`${outcome}.part`, outcome);
  }
  while (!existsSync(outcome)) await setTimeout(100);
  const { value, error } = JSON.parse(readFileSync(outcome, 'utf8'));
  if (error) throw new Error(error);
  return value;
}

function claim(folder) {
  try {
    mkdirSync(folder);
    return true;
  } catch (error) {
    if (error.code !== 'EEXIST') throw error;
    return false;
  }
}
