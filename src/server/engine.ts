// Starts and stops the engine's roles in a process: always a scheduler, and a worker if asked.
import { settlesWithin } from '../core/clock.js';
import { packagePath } from '../core/package.js';
import type { SecretKey } from '../core/secret-key.js';
import type { AnyJob } from '../definitions/job.js';
import type { Offer } from '../ledger/processes.js';
import { versionOf } from '../ledger/publish.js';
import { Delivery } from '../queue/delivery.js';
import { joinCluster } from '../scheduler/join.js';
import { Scheduler } from '../scheduler/scheduler.js';
import { channelsFor, selectJobs } from '../worker/channels.js';
import { Worker } from '../worker/worker.js';
import type { Server, ServerOptions } from './server.js';
import { DEFAULT_CONCURRENCY, type Work } from './work.js';

export interface Engine {
  /** Undefined in a process that only schedules. */
  worker: Worker | undefined;
  stop(graceMs: number, hurry?: AbortSignal): Promise<void>;
}

export async function startEngine(server: Server, work?: Work): Promise<Engine> {
  const { db, log, presence, registry } = server;
  const jobs = work
    ? selectJobs(
        [...registry.jobs.values()].map((it) => it.job),
        work.queues,
      )
    : [];
  const secretKey = work && (await keyFor(server, jobs));
  const apps = registry.apps.map((app) => app.id);
  const channels = channelsFor(jobs, secretKey).map((channel) => ({ ...channel, apps }));
  const queues = channels.map((channel) => channel.queue);
  if (work) await server.announce('worker', 'starting', { server, queues });

  const delivery = await Delivery.open(db, server.config.redisUrl);
  const member = { db, log, presence, delivery };
  const offer: Offer = {
    role: work ? 'worker' : 'scheduler',
    delivery: delivery.backend.name,
    slots: work ? (work.concurrency ?? DEFAULT_CONCURRENCY) : 0,
    channels,
    handlers: Object.fromEntries(jobs.map((job) => [job.type, versionOf(job)])),
  };
  await joinCluster(member, offer, jobs).catch(async (error: unknown) => {
    await delivery.close();
    throw error;
  });

  const { config, logTo, files, onLogLine } = server.options;
  const setup: ServerOptions = { config, logTo, files, sessionName: db.sessionName };
  const childProgram = {
    path: () => packagePath('dist/cli/child.js', 'pass the apps as objects'),
    setup,
    output: setup.logTo ?? 'stderr',
    onLogLine,
  };
  const scheduler = new Scheduler(member);
  const worker =
    work &&
    new Worker({
      ...member,
      server,
      secretKey,
      offer,
      registrations: registry.jobs,
      childProgram,
      childrenHaveAllApps: registry.objects.size === 0,
    });
  log.info(
    { delivery: offer.delivery, ...(work && { queues, concurrency: offer.slots }) },
    `${offer.role} started`,
  );
  return {
    worker,
    async stop(graceMs, hurry) {
      // The scheduler goes first, so that another can lead while the runs here finish.
      await Promise.all([settlesWithin(1000, scheduler.stop()), worker?.stop(graceMs, hurry)]);
      await delivery.close();
    },
  };
}

// A worker without a secret still runs every job that has no sensitive value.
async function keyFor({ keySource, log }: Server, jobs: AnyJob[]): Promise<SecretKey | undefined> {
  const needing = jobs.find((job) => job.spec.sensitive);
  if (!needing) return keySource.find();
  return keySource.require(needing.type).catch(() => {
    log.warn(
      `${needing.type} has sensitive arguments, and this worker has no secret, so it leaves those jobs waiting; set NIGHTSHIFT_SECRET`,
    );
    return undefined;
  });
}
