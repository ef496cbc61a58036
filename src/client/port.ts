// What the client needs from a ledger. There are three: the database, the HTTP API and the testbed's
// memory. The client has checked and normalised everything that a port gets.
import type { KeySource } from '../core/secret-key.js';
import type { Transaction } from '../db/foreign-transaction.js';
import type { Stored } from '../ledger/add.js';
import type { Attempt, JobState } from '../ledger/job.js';
import type { Page } from '../ledger/list.js';
import type { JobType } from '../ledger/new-job.js';
import type { JobInfo } from './client.js';
import type { Addition, Filter } from './requests.js';

/** The jobs of a type, or only those with some arguments. */
export interface Twins {
  type: string;
  /** The arguments as JSON text with sorted keys. */
  json: string | undefined;
  sensitive: string[];
  /** Those under which such a job can be stored. They are left to the server by a port without `keys`. */
  twinKeys: string[];
}

export interface Port {
  /** Left out where the other end encrypts sensitive arguments. */
  readonly keys?: KeySource;
  /** What is known of a type that the caller has only named. */
  lookUp(type: string, tx: Transaction | undefined): Promise<JobType>;
  /** The time from which a new schedule's first run is planned. */
  now(tx: Transaction | undefined): Promise<Date>;
  /** All or none. It gives an answer for each job of each addition, in order. */
  add(additions: Addition[], tx: Transaction | undefined): Promise<Stored[]>;
  has(twins: Twins): Promise<boolean>;
  remove(twins: Twins): Promise<number>;
  get(id: string): Promise<JobInfo | null>;
  /** It may give fewer than the limit. `next` is the `after` of the next page, and null on the last. */
  list(filter: Filter, page: Page): Promise<{ jobs: JobInfo[]; next: string | null }>;
  counts(filter: Pick<Filter, 'type'>): Promise<Record<JobState, number>>;
  attempts(id: string): Promise<Attempt[]>;
  /** False if there is no such job, or its state does not allow the action. */
  change(action: 'cancel' | 'retry' | 'run', id: string): Promise<boolean>;
  /** These two are for a ledger in which waiting does not let time pass. Without them, the client polls. */
  wait?(id: string): Promise<JobInfo>;
  watch?(id: string, signal: AbortSignal | undefined): AsyncIterable<JobInfo>;
  close(): Promise<void>;
}
