// Which jobs a worker runs, and the channels that it takes them from.
import { hash } from 'node:crypto';
import { InvalidInputError, quote } from '../core/errors.js';
import { suggest } from '../core/nearest.js';
import type { SecretKey } from '../core/secret-key.js';
import type { AnyJob } from '../definitions/job.js';
import { editionOf } from '../ledger/editions.js';
import type { Channel } from '../ledger/processes.js';

/** The jobs in `queues`, or all of them. */
export function selectJobs(jobs: AnyJob[], queues: string[] | undefined): AnyJob[] {
  const known = [...new Set(jobs.map((job) => job.spec.queue))];
  const unknown = queues?.find((queue) => !known.includes(queue));
  if (unknown !== undefined) {
    throw new InvalidInputError(
      `no job of the loaded apps is in queue ${quote(unknown)}; ${suggest(unknown, known)}`,
    );
  }
  return jobs.filter((job) => queues?.includes(job.spec.queue) ?? true);
}

/** Workers share a channel only if they have the same editions of the same types, so that any can stand in for another. */
export function channelsFor(jobs: AnyJob[], key?: SecretKey): Channel[] {
  return [...new Set(jobs.map((job) => job.spec.queue))].map((queue) => {
    const own = jobs
      .filter((job) => job.spec.queue === queue)
      .sort((a, b) => (a.type < b.type ? -1 : 1));
    const types = own.map((job) => job.type);
    const editions = own.map((job) => editionOf(job, key));
    const readable = queue.replace(/[^\w-]/g, '_').slice(0, 24);
    return {
      name: `${readable}-${hash('sha256', JSON.stringify([queue, types, editions])).slice(0, 12)}`,
      queue,
      types,
      editions,
    };
  });
}
