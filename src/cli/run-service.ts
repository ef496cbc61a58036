// Starts the roles of a long-running command, waits for the signal to stop, and stops them in order.
import { once } from 'node:events';
import { createSignInLink } from '../accounts/sign-in.js';
import { settlesWithin } from '../core/clock.js';
import { webAddress } from '../core/config.js';
import { formatDuration } from '../definitions/duration.js';
import type { Engine } from '../server/engine.js';
import { DEFAULT_GRACE_MS } from '../server/work.js';
import type { Invocation } from './command.js';
import { catchInterrupts } from './interrupts.js';
import { plural } from './output.js';

export interface ServiceFlags {
  queues?: string[];
  concurrency?: number;
  grace?: number;
  untilIdle?: boolean;
  port?: number;
}

export interface Roles {
  engine?: 'worker' | 'scheduler';
  /**
   * Whether to run the full web server. Otherwise only the probes are served, and only if --port is
   * given.
   */
  web?: boolean;
  /** The user for whom a sign-in link is printed. */
  signIn?: string;
  /**
   * Runs after the port is open and before any job starts. The task that it returns runs until its
   * signal aborts.
   */
  prepare?: () => Promise<(ended: AbortSignal) => Promise<void>>;
}

const LAST_LOOK_MS = 1500;

export async function runService(
  { server, out, options }: Invocation<ServiceFlags>,
  roles: Roles,
): Promise<void> {
  const { queues, concurrency, grace = DEFAULT_GRACE_MS, untilIdle } = options;
  const { stop, hurry } = catchInterrupts();
  const stopped = once(stop, 'abort');
  const port = options.port ?? (roles.web ? server.config.port : undefined);
  const web =
    port === undefined
      ? undefined
      : await (
          await import('../http/web.js')
        ).startWeb(server, port, roles.web ? 'everything' : 'probes');
  const ended = new AbortController();
  let engine: Engine | undefined;
  let companion: Promise<void> | undefined;
  try {
    await server.db.connection();
    const accompany = await roles.prepare?.();
    if (roles.engine && !stop.aborted) {
      const { startEngine } = await import('../server/engine.js');
      const { containLeaks } = await import('../worker/leaks.js');
      if (roles.engine === 'worker') containLeaks(server.log);
      engine = await startEngine(
        server,
        roles.engine === 'worker' ? { queues, concurrency } : undefined,
      );
    }
    if (web) server.log.info({ url: web.url }, 'web server started');
    if (web && roles.signIn && !untilIdle) {
      const link = await createSignInLink(
        server.db,
        roles.signIn,
        webAddress(server.config, web.port),
      );
      // The link is a secret, so it must not go to the log, which is collected and kept.
      out.note(
        `Open the dashboard as ${roles.signIn} (the link works once, within an hour): ${link}`,
      );
    }
    companion = accompany?.(ended.signal);
    await Promise.race([stopped, ...(untilIdle && engine?.worker ? [engine.worker.idle()] : [])]);
    const running = engine?.worker?.active ?? 0;
    if (running > 0)
      server.log.info(
        `stopping: waiting up to ${formatDuration(grace)} for ${plural(running, 'running job')}; interrupt again to stop now`,
      );
  } finally {
    ended.abort();
    await Promise.all([
      engine?.stop(grace, hurry),
      companion && settlesWithin(LAST_LOOK_MS, companion),
    ]);
    await web?.close();
  }
  server.log.info('stopped');
  out.result({ stopped: stop.aborted ? 'signal' : 'idle' }, () => []);
  // Leaving the cluster now would let other workers start jobs whose handlers are still running
  // here. Exiting ends the membership and the handlers together.
  if (engine?.worker?.active) process.exit();
}
