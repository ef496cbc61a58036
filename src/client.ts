// The entry point `nightshift/client`: the SDK for producers. It loads no queue, storage or HTTP code.
export type {
  AddOptions,
  ArgsOf,
  BatchItem,
  CallOptions,
  Client,
  JobInfo,
  JobRef,
  ListOptions,
  ResultOf,
  WaitOptions,
} from './client/client.js';
export { createClient, type ClientOptions } from './client/create-client.js';
export {
  migrate,
  migrationScript,
  type Migrated,
  type MigrateOptions,
  type MigrationScriptOptions,
} from './client/migrate.js';
export {
  fileInfoFromDav,
  fileInfosFromDav,
  type DavMapping,
  type DavResource,
  type FileInfo,
} from './files/dav/from-dav.js';
export { InvalidInputError, NightshiftError, NotFoundError, TimeoutError } from './core/errors.js';
export { JobFailedError } from './client/job-failed.js';
export type { Logger } from './core/host-log.js';
export type { Meta } from './core/inherited-meta.js';
export type { Transaction } from './db/foreign-transaction.js';
export type { Added } from './ledger/add.js';
export type { Attempt, JobError, JobState, LogLine, Progress } from './ledger/job.js';
export type { WaitingFor } from './scheduler/policy.js';
