// The entry point `nightshift`: definitions, apps and errors.
import './files/declarations.js';

export { z } from 'zod';
export type { UserBackend, UserRemoval, Users } from './accounts/users.js';
export { SetupResult, type RichParameter } from './checks/result.js';
export { JobFailedError } from './client/job-failed.js';
export { Emitter } from './core/emitter.js';
export {
  AccessError,
  ConflictError,
  InvalidInputError,
  NightshiftError,
  NotFoundError,
  PermanentError,
  TimeoutError,
} from './core/errors.js';
export type { Meta } from './core/inherited-meta.js';
export type { Translator } from './core/l10n/translator.js';
export type { Setting } from './db/settings.js';
export type { Sql } from './db/sql.js';
export type { Duration } from './definitions/duration.js';
export {
  Job,
  QueuedJob,
  TimedJob,
  type AnyArgs,
  type PreviousRun,
  type RuleInput,
} from './definitions/job.js';
export type { JobOptions, RecurringJobOptions, TimedJobOptions } from './definitions/options.js';
export type { FileInfo } from './files/file-info.js';
export type { MetadataCondition } from './files/metadata/condition.js';
export type {
  MetadataEvent,
  MetadataLiveEvent,
  MetadataProvider,
} from './files/metadata/provider.js';
export type { ScanEvents } from './files/scan/events.js';
export {
  defineApp,
  type App,
  type AppRegistry,
  type CheckContext,
  type CommandLine,
  type FoldersEvent,
  type JobContext,
  type Middleware,
  type SetupCheck,
} from './server/app.js';
export type { FailedJob } from './server/on-failed.js';
export { html, type Html } from './server/platform/html.js';
export { respond } from './server/platform/respond.js';
export type { Services } from './server/registry.js';
export type { Server } from './server/server.js';
export type { StorageBackend } from './storage/backend.js';
export {
  StorageError,
  type Driver as StorageDriver,
  type Entry as StorageEntry,
} from './storage/driver.js';
