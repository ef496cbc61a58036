// What the API gives, derived from the schemas of its routes.
import type { z } from 'zod';
import type { Action } from '../../../src/ledger/actions.js';
import type { Json } from '../../../src/client/wire.js';
import type { setupCheckSchema } from '../../../src/http/api/checks.js';
import type * as cluster from '../../../src/http/api/cluster-schemas.js';
import type * as files from '../../../src/files/api/file-schemas.js';
import type * as jobs from '../../../src/http/api/job-schemas.js';
import type { navigationSchema } from '../../../src/http/api/navigation.js';
import type * as storage from '../../../src/files/api/storage-schemas.js';

type Given<Schema> = Json<z.output<Schema>>;

export type { Action };
export type Session = Given<typeof cluster.session>;
export type Overview = Given<typeof cluster.overview>;
export type Queue = Overview['queues'][number];
export type Failures = Given<typeof cluster.failures>;
export type FailureGroup = Failures['groups'][number];
export type Schedules = Given<typeof cluster.schedules>;
export type Schedule = Schedules['schedules'][number];
export type Workers = Given<typeof cluster.workers>;
export type Types = Given<typeof cluster.types>;
export type JobType = Types['types'][number];
export type Setting = Given<typeof cluster.setting>;
export type ChangedSetting = Given<typeof cluster.changedSetting>;
export type SetupCheck = Given<typeof setupCheckSchema>;
export type Job = Given<typeof jobs.job>;
export type JobSummary = Given<typeof jobs.jobSummary>;
export type State = Job['state'];
export type WaitingFor = Given<typeof jobs.waitingFor>;
export type Mounts = Given<typeof storage.mountStatus>;
export type Mount = Mounts['mounts'][number];
export type Backend = Given<typeof storage.backends>['backends'][number];
export type Users = Given<typeof files.users>;
export type Listing = Given<typeof files.listing>;
export type FileInfo = Listing['children'][number];
export type Found = Given<typeof files.found>;
export type MetadataKey = Given<typeof files.keys>['keys'][number];
export type Deletion = Given<typeof files.deletion>;
export type Trash = Given<typeof files.trash>;
export type TrashEntry = Trash['entries'][number];
export type Restored = Given<typeof files.restored>;
export type Navigation = Given<typeof navigationSchema>;
export type Attempt = Given<typeof jobs.attempt>;

/** As a URL holds it. The server says if a value is not valid. */
export type Filter = Partial<Record<keyof z.input<typeof jobs.filter>, string>>;
