// The options of `createWorker`: their checks, and the defaults that the environment gives.
import { fileURLToPath } from 'node:url';
import {
  checkDatabaseUrl,
  checkRedisUrl,
  loadConfig,
  readEnvironment,
  type Config,
} from '../core/config.js';
import { InvalidInputError, quote } from '../core/errors.js';
import { checkLogger, type Logger } from '../core/host-log.js';
import { checkMetaSource, type Meta } from '../core/inherited-meta.js';
import { refuseUnknownOptions } from '../core/nearest.js';
import { checkSecret } from '../core/secret.js';
import { doubtsAboutDuration } from '../definitions/doubts.js';
import { parseDuration, type Duration } from '../definitions/duration.js';
import { findAppFile } from './app-files.js';
import { defineApp, type App, type ForeignApp } from './app.js';
import { DEFAULT_GRACE_MS, MAX_CONCURRENCY, type Work } from './work.js';

export interface WorkerOptions {
  /** App objects, or the paths of files that export them. A job with `isolation: 'process'` needs a path. */
  apps: readonly (App | ForeignApp | string | URL)[];
  /** All queues of the apps, unless given. */
  queues?: readonly string[];
  /** How many jobs run at a time. The default is 10. */
  concurrency?: number;
  /** How long `stop()` lets running jobs finish. The default is 25 s. */
  grace?: Duration;
  /** Without it: `DATABASE_URL`, or else the embedded database. */
  databaseUrl?: string;
  /** Without it: `REDIS_URL`. With neither, or with `null`, jobs are delivered through PostgreSQL. */
  redisUrl?: string | null;
  /** Encrypts `sensitive` arguments. Without it: `NIGHTSHIFT_SECRET`. */
  secret?: string;
  /** Gets every line of the log. Without it they go to standard error. */
  logger?: Logger;
  /** With `false`, a database that is behind is an error, and is not migrated. */
  migrate?: boolean;
  /** Gives the `meta` of an add through `jobs` that has none of its own and inherits none. */
  meta?: () => Meta | undefined;
  /** Loads the file service and runs its jobs too. */
  files?: boolean;
}

/** @internal */
export interface WorkerPlan {
  config: Config;
  /** Objects, and the real paths of files. */
  apps: (App | string)[];
  work: Work;
  graceMs: number;
  logger: Logger | undefined;
  /** Warnings about the options. */
  doubts: string[];
  files: boolean;
  meta: WorkerOptions['meta'];
}

const SUBJECT = 'createWorker';
const NAMES = [
  'apps',
  'queues',
  'concurrency',
  'grace',
  'databaseUrl',
  'redisUrl',
  'secret',
  'logger',
  'migrate',
  'meta',
  'files',
];
const LOG_LEVEL = /^(trace|debug|info|warn|error|fatal|silent)$/i;

const refuse = (name: string, rule: string, value: unknown) =>
  new InvalidInputError(`${SUBJECT}: option "${name}" must be ${rule}, got ${quote(value)}`);

/** @internal */
export function planWorker(options: WorkerOptions): WorkerPlan {
  refuseUnknownOptions(SUBJECT, options, NAMES, { connection: 'use databaseUrl and redisUrl' });
  for (const name of ['migrate', 'files'] as const)
    if (![undefined, true, false].includes(options[name]))
      throw refuse(name, 'true or false', options[name]);
  const apps = checkApps(options.apps);
  const logger = checkLogger(SUBJECT, options.logger);
  return {
    config: { ...configFor(options, logger), apps: apps.filter((app) => typeof app === 'string') },
    apps,
    work: checkWork(options),
    graceMs:
      options.grace === undefined
        ? DEFAULT_GRACE_MS
        : parseDuration(`${SUBJECT}: option "grace"`, options.grace),
    logger,
    meta: checkMetaSource(SUBJECT, options.meta),
    doubts: doubtsAboutDuration(`${SUBJECT}: option "grace"`, options.grace),
    files: options.files ?? false,
  };
}

function checkApps(apps: unknown): (App | string)[] {
  const rule = 'an array of apps from defineApp, or of the paths of their files';
  if (!Array.isArray(apps)) throw refuse('apps', rule, apps);
  const checked = apps.map((app: unknown) => {
    if (app instanceof URL || (typeof app === 'string' && app.startsWith('file:')))
      return findAppFile(fileURLToPath(app));
    if (typeof app === 'string') return findAppFile(app);
    if (typeof app === 'object' && app !== null && 'register' in app) return defineApp(app as App);
    throw refuse('apps', rule, app);
  });
  return [...new Set(checked)];
}

function checkWork({ queues, concurrency }: WorkerOptions): Work {
  const isList = (it: unknown) =>
    Array.isArray(it) && it.length > 0 && it.every((name) => typeof name === 'string');
  if (queues !== undefined && !isList(queues))
    throw refuse('queues', `an array of names such as ['mail'], or left out for all`, queues);
  const isCount = (it: number) => Number.isInteger(it) && it >= 1 && it <= MAX_CONCURRENCY;
  if (concurrency !== undefined && !isCount(concurrency))
    throw refuse('concurrency', `a whole number from 1 to ${MAX_CONCURRENCY}`, concurrency);
  return { queues: queues && [...queues], concurrency };
}

// PORT, HOST and LOG_LEVEL belong to the host, and may hold values that mean nothing to Nightshift.
// A variable that an option replaces is not read either, so that it cannot be the cause of an error.
function configFor(options: WorkerOptions, logger: Logger | undefined): Config {
  const { databaseUrl, redisUrl, secret } = options;
  const env = readEnvironment();
  const level: unknown = (logger && Reflect.get(logger, 'level')) ?? env.LOG_LEVEL?.trim();
  const replaced = (name: string, option: unknown) =>
    option !== undefined && { [name]: undefined, [`${name}_FILE`]: undefined };
  const config = loadConfig({
    ...env,
    ...replaced('DATABASE_URL', databaseUrl),
    ...replaced('REDIS_URL', redisUrl),
    ...replaced('NIGHTSHIFT_SECRET', secret),
    PORT: undefined,
    HOST: undefined,
    LOG_LEVEL: typeof level === 'string' && LOG_LEVEL.test(level) ? level : undefined,
  });
  if (databaseUrl !== undefined) config.databaseUrl = checkDatabaseUrl('databaseUrl', databaseUrl);
  if (redisUrl !== undefined && redisUrl !== null)
    config.redisUrl = checkRedisUrl('redisUrl', redisUrl);
  config.migrate = options.migrate ?? config.migrate;
  config.secret = checkSecret(SUBJECT, secret) ?? config.secret;
  return config;
}
