// Gives a process the embedded PostgreSQL of a home folder, which a keeper process runs for all.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import type { Socket } from 'node:net';
import { dirname } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { errorCode, errorMessage, NightshiftError } from '../../core/errors.js';
import { packagePath } from '../../core/package.js';
import { layoutOf, type Layout } from './layout.js';
import { connectToKeeper } from './lock.js';

interface Membership {
  url: string;
  socket: Socket;
}

/** Long enough for recovery after a crash on a slow disk. */
const PATIENCE_MINUTES = 5;
const MAX_KEEPER_DEATHS = 3;
const REJOIN_PAUSE = 1000;

/** The server runs until its last user has called `release` or has ended. */
export async function useEmbeddedDatabase(
  home: string,
): Promise<{ url: string; release: () => Promise<void> }> {
  if (process.platform === 'win32') {
    throw new NightshiftError(
      'the embedded database does not run on Windows; use WSL, or set DATABASE_URL to a PostgreSQL server',
    );
  }
  const layout = layoutOf(home);
  const { url, socket } = await join(layout, true).catch((error: unknown) => {
    const advice = ['EACCES', 'EPERM'].includes(errorCode(error) ?? '')
      ? '; run as its owner, or set NIGHTSHIFT_HOME to a folder of your own'
      : '';
    throw new NightshiftError(
      `cannot start the embedded database in ${layout.folder}: ${errorMessage(error)}${advice}`,
    );
  });
  return { url, release: stayUntilReleased(layout, socket) };
}

/** Replaces a keeper that dies, so that the server stays up and is still stopped in the end. */
function stayUntilReleased(layout: Layout, first: Socket): () => Promise<void> {
  let current = Promise.resolve<Socket | undefined>(first);
  let released: Promise<void> | undefined;

  function watch(socket: Socket): Socket {
    if (socket.destroyed) setImmediate(rejoin).unref();
    else socket.unref().once('close', rejoin);
    return socket;
  }

  function rejoin(): void {
    // A home folder that was deleted is not brought back.
    if (released || !existsSync(layout.lock) || !existsSync(layout.data)) return;
    current = join(layout, false).then(
      ({ socket }) => watch(socket),
      () => void setTimeout(rejoin, REJOIN_PAUSE).unref(),
    );
  }

  async function leave(): Promise<void> {
    // This timer is also what keeps the process alive until the keeper has answered.
    let timer: NodeJS.Timeout | undefined;
    await new Promise((resolve) => {
      timer = setTimeout(resolve, PATIENCE_MINUTES * 60_000);
      void current.then((socket) => {
        if (socket && !socket.destroyed) socket.end().once('close', resolve);
        else resolve(undefined);
      });
    });
    clearTimeout(timer);
  }

  watch(first);
  return () => (released ??= leave());
}

async function join(layout: Layout, keepAlive: boolean): Promise<Membership> {
  const deadline = Date.now() + PATIENCE_MINUTES * 60_000;
  let deaths = 0;
  while (Date.now() < deadline) {
    const found = await connectToKeeper(layout.lock);
    const { socket, death } = found ? { socket: found } : await startKeeper(layout);
    if (!keepAlive) socket.unref();
    const line = await readLine(socket, deadline - Date.now());
    if (line && !line.startsWith('!')) return { url: line, socket };
    socket.destroy();
    if (line) throw new NightshiftError(line.slice(1));
    // That keeper was stopping, or lost to another that started with it, or died.
    await sleep(10, undefined, { ref: keepAlive });
    const cause = death?.();
    if (cause && ++deaths === MAX_KEEPER_DEATHS)
      throw new NightshiftError(`its keeper process ended with ${cause}`);
    if (!keepAlive && !existsSync(layout.data)) throw new NightshiftError('it has been deleted');
  }
  throw new NightshiftError(`no answer in ${PATIENCE_MINUTES} minutes; see ${layout.log}`);
}

async function startKeeper(layout: Layout): Promise<{ socket: Socket; death?: () => string }> {
  const { PATH, HOME, XDG_CACHE_HOME, LD_LIBRARY_PATH } = process.env;
  const program = packagePath('dist/db/embedded/keeper-main.js', 'set DATABASE_URL');
  const args = [program, dirname(layout.folder)];
  // It outlives the caller, so it shares nothing: no terminal, pipe, folder, secret or NODE_OPTIONS.
  const keeper = spawn(process.execPath, args, {
    detached: true,
    stdio: ['ignore', 'ignore', 'ignore', 'pipe'],
    cwd: '/',
    env: { PATH, HOME, XDG_CACHE_HOME, LD_LIBRARY_PATH },
  });
  await once(keeper, 'spawn');
  keeper.unref();
  return {
    socket: keeper.stdio[3] as Socket,
    death: () => keeper.signalCode ?? (keeper.exitCode ? `status ${keeper.exitCode}` : ''),
  };
}

/** Undefined if the connection ends or the time runs out first. */
function readLine(socket: Socket, timeout: number): Promise<string | undefined> {
  return new Promise((resolve) => {
    const timer = setTimeout(() => socket.destroy(), timeout).unref();
    const finish = (line?: string): void => {
      clearTimeout(timer);
      resolve(line);
    };
    let text = '';
    socket.setEncoding('utf8').on('data', (chunk: string) => {
      text += chunk;
      if (text.endsWith('\n')) finish(text.slice(0, -1));
    });
    socket.on('error', () => {}).once('close', () => finish());
  });
}
