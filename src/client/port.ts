// What the client needs from a ledger. There are three: the database, the HTTP API and the testbed's
// memory. The client has checked and normalised everything that a port gets.
import type { Transaction } from '../db/sql.js';
import type { Added } from '../ledger/add.js';
import type { Attempt, JobState } from '../ledger/job.js';
import type { Page } from '../ledger/list.js';
import type { JobType, NewJob } from '../ledger/new-job.js';
import type { Selection } from '../ledger/selection.js';
import type { AddOptions, JobInfo } from './client.js';

/** The jobs of a type, or only those with these arguments, which are JSON text with sorted keys. */
export interface Twins {
  type: string;
  json: string | undefined;
}

export type Filter = Pick<Selection, 'type' | 'state' | 'ended'>;

export interface Port {
  /** What is known of a type that the caller has only named. */
  lookUp(type: string, tx: Transaction | undefined): Promise<JobType>;
  /** The time from which a new schedule's first run is planned. */
  now(tx: Transaction | undefined): Promise<Date>;
  /** All or none. The jobs are of one type, and `options` has been applied to them. */
  add(jobs: NewJob[], options: AddOptions): Promise<Added[]>;
  has(twins: Twins & { json: string }): Promise<boolean>;
  remove(twins: Twins): Promise<number>;
  get(id: string): Promise<JobInfo | null>;
  /** It may give fewer than the limit. `next` is the `after` of the next page, and null on the last. */
  list(filter: Filter, page: Page): Promise<{ jobs: JobInfo[]; next: string | null }>;
  counts(filter: Pick<Filter, 'type'>): Promise<Record<JobState, number>>;
  attempts(id: string): Promise<Attempt[]>;
  /** False if there is no such job, or its state does not allow the action. */
  change(action: 'cancel' | 'retry' | 'run', id: string): Promise<boolean>;
  /** For a ledger in which waiting does not let time pass. Without it, the client polls. */
  wait?(id: string): Promise<JobInfo>;
  close(): Promise<void>;
}
