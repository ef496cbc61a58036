// A worker inside an app's process: a server of its own around the engine that the program also runs.
import type { Client } from '../client/client.js';
import { settlesWithin } from '../core/clock.js';
import { forward } from '../core/host-log.js';
import { parseLine } from '../core/log.js';
import { refuseUnknownOptions } from '../core/nearest.js';
import { parseDuration, type Duration } from '../definitions/duration.js';
import { addAppFile } from './app-files.js';
import type { App } from './app.js';
import { startEngine } from './engine.js';
import { Server } from './server.js';
import { planWorker, type WorkerOptions } from './worker-options.js';

export interface StopOptions {
  /** Replaces the worker's own. `0` stops the running jobs at once, also during an earlier `stop()`. */
  grace?: Duration;
}

export interface Worker {
  /** The client, on the worker's own connections. It is closed by `stop()`. */
  jobs: Client;
  server: Server;
  /**
   * Takes no new job, and lets the running ones finish within the grace period. Those that have not
   * go back to waiting, with no attempt spent. Then it closes all that the worker has opened.
   */
  stop: (options?: StopOptions) => Promise<void>;
}

/** After this long, the connections that are still busy are broken. */
const CLOSE_WITHIN_MS = 3000;

export async function openWorker(
  options: WorkerOptions,
  loadOwnApps: (which: { files: boolean }) => Promise<App[]>,
): Promise<Worker> {
  const { config, apps, work, graceMs, logger, files, meta, doubts } = planWorker(options);
  const onLogLine = logger && ((line: string) => forward(logger, parseLine(line)));
  const server = new Server({ config, files, meta, onLogLine });
  for (const doubt of doubts) server.log.warn(doubt);
  try {
    for (const app of await loadOwnApps({ files })) await server.registry.add(app);
    for (const app of apps)
      await (typeof app === 'string' ? addAppFile(server, app) : server.registry.addObject(app));
    const engine = await startEngine(server, work);
    const hurry = new AbortController();
    let stopped: Promise<void> | undefined;
    const stop = async (ms: number) => {
      await engine.stop(ms, hurry.signal);
      const handlers = engine.worker?.active ?? 0;
      if (handlers > 0)
        server.log.warn(
          { handlers },
          'handlers have ignored their signal and are still running; their jobs can start elsewhere',
        );
      await close(server);
    };
    return {
      jobs: server.jobs,
      server,
      async stop(given = {}) {
        refuseUnknownOptions('stop', given, ['grace']);
        const ms =
          given.grace === undefined ? graceMs : parseDuration('stop: option "grace"', given.grace);
        if (ms === 0) hurry.abort();
        return (stopped ??= stop(ms));
      },
    };
  } catch (error) {
    await close(server);
    throw error;
  }
}

// A statement that is stuck, or a server that has gone silent, must not keep the host from ending.
async function close(server: Server): Promise<void> {
  const closing = server.close();
  if (await settlesWithin(CLOSE_WITHIN_MS, closing)) return;
  server.db.dropConnections();
  await settlesWithin(CLOSE_WITHIN_MS, closing);
}
