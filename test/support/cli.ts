// Runs the built program, as a user would.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { packagePath } from '../../src/core/package.js';
import { afterTest } from './cleanup.js';
import { createDatabaseUrl } from './database.js';
import { createFolder } from './folders.js';
import { until } from './until.js';

/** Starts Node in the background. The process is killed when the test ends. */
export function spawnNode(args, { env = {}, cwd = undefined, detached = false } = {}) {
  const child = spawn(process.execPath, args, {
    cwd,
    detached,
    env: { PATH: process.env.PATH, ...env },
    stdio: ['ignore', 'pipe', 'pipe'],
  });
  const handle = {
    pid: child.pid,
    stdout: '',
    stderr: '',
    /** Resolves to this handle, with `status` and `signal`, when the process has ended. */
    ended: once(child, 'close').then(([status, signal]) =>
      Object.assign(handle, { status, signal }),
    ),
    kill: (signal = 'SIGTERM') => child.kill(signal),
    /** The JSON log lines so far. */
    logs: () =>
      `${handle.stdout}${handle.stderr}`
        .split('\n')
        .filter((line) => /^\{"level".*\}$/.test(line))
        .map((line) => JSON.parse(line)),
    /** The first log line whose message matches. */
    logged: (pattern) =>
      until(() => {
        const line = handle.logs().find(({ msg }) => pattern.test(msg));
        if (!line && 'status' in handle)
          throw new Error(`ended without logging ${pattern}:\n${handle.stdout}${handle.stderr}`);
        return line;
      }),
  };
  child.stdout.setEncoding('utf8').on('data', (text) => (handle.stdout += text));
  child.stderr.setEncoding('utf8').on('data', (text) => (handle.stderr += text));
  afterTest(async () => {
    child.kill('SIGKILL');
    await handle.ended;
  });
  return handle;
}

/** The program on a database and a home folder of its own. `env` adds to or replaces those. */
export async function createCli(env = {}, program = packagePath('dist/cli/main.js')) {
  const cwd = createFolder();
  const settings = { NIGHTSHIFT_HOME: join(cwd, 'home'), ...env };
  if (!('DATABASE_URL' in env)) settings.DATABASE_URL = await createDatabaseUrl();

  /** The last argument may be an object of further environment variables. */
  function start(...args) {
    const more = typeof args.at(-1) === 'object' ? args.pop() : {};
    return spawnNode([program, ...args], {
      env: { ...settings, ...more },
      cwd,
    });
  }

  /** Runs a command to its end, and gives `{ status, stdout, stderr }`. */
  const run = (...args) => start(...args).ended;

  /** Runs a command that must succeed, and gives what it prints with --json. */
  async function json(name, ...args) {
    const { status, stdout, stderr } = await run(name, '--json', ...args);
    if (status !== 0) throw new Error(`${name} exited with ${status}: ${stderr}`);
    return JSON.parse(stdout);
  }

  return { start, run, json, cwd, env: settings };
}
