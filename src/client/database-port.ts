// The client's port on a direct connection to the database. Concurrent calls share statements.
import { Batcher } from '../core/batcher.js';
import type { KeySource } from '../core/secret-key.js';
import type { Database } from '../db/database.js';
import { sqlOf, type Transaction } from '../db/foreign-transaction.js';
import { isRefusal } from '../db/outages.js';
import type { AnyJob } from '../definitions/job.js';
import { addJobs, addJobsWithin } from '../ledger/add-store.js';
import { changeJobs } from '../ledger/bulk.js';
import { countJobs } from '../ledger/count.js';
import { readJobType } from '../ledger/definitions.js';
import type { NewJob } from '../ledger/new-job.js';
import { databaseTime, hasJob, readAttempts } from '../ledger/read.js';
import type { AdderOptions } from './adder.js';
import type { Client } from './client.js';
import { describeJobs, readPage } from './describe.js';
import { PortClient } from './port-client.js';
import type { Port } from './port.js';

export interface DatabasePortOptions extends AdderOptions {
  keys: KeySource;
  /** The definition of a type, where this process has it. It knows more than the published one. */
  localJob?: (type: string) => AnyJob | undefined;
  onClose?: () => Promise<void>;
}

const BATCH = 1000;

export function clientOn(db: Database, options: DatabasePortOptions): Client {
  const { keys, localJob, onClose, notices } = options;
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
  const port: Port = {
    keys,
    lookUp: async (type, tx) =>
      localJob?.(type) ?? (tx === undefined ? lookUps.submit(type) : readJobType(sqlOf(tx), type)),
    now: (tx) => databaseTime(sqlFor(tx)),
    async add(additions, tx) {
      const jobs = additions.flatMap((it) => it.jobs);
      if (tx !== undefined) {
        const sql = sqlOf(tx);
        if (sql.notATransaction) notices.notATransaction(sql.notATransaction);
        return addJobsWithin(sql, jobs);
      }
      // An add with a key can have to wait, and must not share a statement with others.
      const [job] = jobs;
      return job?.key === null && jobs.length === 1 ? [await adds.submit(job)] : addJobs(db, jobs);
    },
    has: async ({ twinKeys }) =>
      (await Promise.all(twinKeys.map((it) => hasJob(db, it)))).includes(true),
    async remove({ type, json, twinKeys }) {
      let removed = 0;
      for (const twinKey of json === undefined ? [undefined] : twinKeys)
        removed += await changeJobs(db, 'remove', { type, twinKey });
      return removed;
    },
    get: (id) => gets.submit(id),
    list: (filter, page) => readPage(db, filter, page),
    counts: (filter) => countJobs(db, filter),
    attempts: (id) => readAttempts(db, id),
    change: async (action, id) => (await changeJobs(db, action, { id })) > 0,
    close: async () => onClose?.(),
  };
  return new PortClient(port, options);
}
