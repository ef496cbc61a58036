// Starts and stops the engine's roles in a process: always a scheduler, and a worker if asked.
import { settlesWithin } from '../core/clock.js';
import { packagePath } from '../core/package.js';
import type { Offer } from '../ledger/processes.js';
import { versionOf } from '../ledger/publish.js';
import { Delivery } from '../queue/delivery.js';
import { joinCluster } from '../scheduler/join.js';
import { Scheduler } from '../scheduler/scheduler.js';
import { channelsFor, selectJobs } from '../worker/channels.js';
import { Worker } from '../worker/worker.js';
import type { Server, ServerOptions } from './server.js';

export interface WorkerOptions {
  concurrency: number;
  /** All queues unless given. */
  queues?: string[];
}

export interface Engine {
  /** Undefined in a process that only schedules. */
  worker: Worker | undefined;
  stop(graceMs: number, hurry?: AbortSignal): Promise<void>;
}

export async function startEngine(server: Server, work?: WorkerOptions): Promise<Engine> {
  const { db, log, presence, registry } = server;
  const jobs = work
    ? selectJobs(
        [...registry.jobs.values()].map((it) => it.job),
        work.queues,
      )
    : [];
  const channels = channelsFor(jobs);
  const queues = channels.map((channel) => channel.queue);
  if (work) await server.announce('worker', 'starting', { server, queues });

  const delivery = await Delivery.open(db, server.config.redisUrl);
  const member = { db, log, presence, delivery };
  const offer: Offer = {
    role: work ? 'worker' : 'scheduler',
    delivery: delivery.backend.name,
    slots: work?.concurrency ?? 0,
    channels,
    handlers: Object.fromEntries(jobs.map((job) => [job.type, versionOf(job)])),
  };
  await joinCluster(member, offer, jobs).catch(async (error: unknown) => {
    await delivery.close();
    throw error;
  });

  const setup: ServerOptions = { ...server.options, sessionName: db.sessionName };
  const childProgram = {
    path: packagePath('dist/cli/child.js'),
    setup,
    output: setup.logTo ?? 'stderr',
  };
  const scheduler = new Scheduler(member);
  const worker =
    work && new Worker({ ...member, server, offer, registrations: registry.jobs, childProgram });
  log.info(
    { delivery: offer.delivery, ...(work && { queues, concurrency: work.concurrency }) },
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
