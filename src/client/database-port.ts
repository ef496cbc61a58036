// The client's port on a direct connection to the database. Concurrent calls share statements.
import { Batcher } from '../core/batcher.js';
import type { Database } from '../db/database.js';
import { isRefusal } from '../db/outages.js';
import { sqlOf, type Transaction } from '../db/sql.js';
import type { AnyJob } from '../definitions/job.js';
import { twinKey } from '../definitions/lane.js';
import { addJobs, addJobsWithin } from '../ledger/add-store.js';
import { changeJobs } from '../ledger/bulk.js';
import { countJobs } from '../ledger/count.js';
import { readJobType } from '../ledger/definitions.js';
import type { NewJob } from '../ledger/new-job.js';
import { databaseTime, hasJob, readAttempts } from '../ledger/read.js';
import type { Client } from './client.js';
import { describeJobs, readPage } from './describe.js';
import { PortClient } from './port-client.js';

export interface DatabasePortOptions {
  /** The definition of a type, where this process has it. It knows more than the published one. */
  localJob?: (type: string) => AnyJob | undefined;
  onClose?: () => Promise<void>;
}

const BATCH = 1000;

export function clientOn(db: Database, { localJob, onClose }: DatabasePortOptions): Client {
  const sqlFor = (tx: Transaction | undefined) => (tx === undefined ? db : sqlOf(tx));
  const adds = new Batcher((jobs: NewJob[]) => addJobs(db, jobs), BATCH, isRefusal);
  const gets = new Batcher(async (ids: string[]) => {
    const jobs = new Map((await describeJobs(db, ids)).map((job) => [job.id, job]));
    return ids.map((id) => jobs.get(id) ?? null);
  });
  const lookUps = new Batcher(async (types: string[]) => {
    const found = new Map([...new Set(types)].map((type) => [type, readJobType(db, type)]));
    return Promise.all(types.flatMap((type) => found.get(type) ?? []));
  });
  return new PortClient({
    lookUp: async (type, tx) =>
      localJob?.(type) ?? (tx === undefined ? lookUps.submit(type) : readJobType(sqlOf(tx), type)),
    now: (tx) => databaseTime(sqlFor(tx)),
    add(jobs, { tx }) {
      if (tx !== undefined) return addJobsWithin(sqlOf(tx), jobs);
      return jobs.length > 1 ? addJobs(db, jobs) : Promise.all(jobs.map((job) => adds.submit(job)));
    },
    has: ({ type, json }) => hasJob(db, twinKey(type, json)),
    remove: ({ type, json }) =>
      changeJobs(db, 'remove', {
        type,
        twinKey: json === undefined ? undefined : twinKey(type, json),
      }),
    get: (id) => gets.submit(id),
    list: (filter, page) => readPage(db, filter, page),
    counts: (filter) => countJobs(db, filter),
    attempts: (id) => readAttempts(db, id),
    change: async (action, id) => (await changeJobs(db, action, { id })) > 0,
    close: async () => onClose?.(),
  });
}
