// Makes what a worker runs out of an app's `job`, `use` and `onFailed`.
import { hash } from 'node:crypto';
import type { z } from 'zod';
import type { JobInfo } from '../client/client.js';
import { jobFromJson, type Json } from '../client/wire.js';
import type { Handler, RunContext } from '../definitions/handler.js';
import { QueuedJob, type AnyJob } from '../definitions/job.js';
import type { JobError } from '../ledger/job.js';
import { upgraded } from '../ledger/stored-arguments.js';
import type { Registration } from '../worker/run-state.js';
import { WatchedPromise } from '../worker/watched-promise.js';

/** `next` runs the rest and gives the handler's result. A middleware that returns nothing keeps that result. */
export type Middleware<Server> = (
  context: RunContext<unknown, Server>,
  next: () => Promise<unknown>,
) => unknown;

/** A job as it was when it failed for good. Its sensitive arguments are masked. */
export interface FailedJob<Arguments> extends Omit<JobInfo, 'args' | 'error'> {
  args: Arguments;
  error: JobError;
}

export type FailureHandler<Schema extends z.ZodType, Server> = (
  context: Omit<RunContext<unknown, Server>, 'args'> & { job: FailedJob<z.input<Schema>> },
) => unknown;

type AnyHandler = Handler<unknown, unknown>;

const MAX_TYPE_CHARACTERS = 200;

/** The definition itself, and a copy of it under each of its aliases, which starts no schedule. */
export function underEachName(job: AnyJob): AnyJob[] {
  const { schema, resultSchema, spec, upgradeArguments } = job;
  const shared = { schema, resultSchema, spec, upgradeArguments, nextRun: job.nextRun.bind(job) };
  const aliases = spec.names?.slice(1) ?? [];
  return [job, ...aliases.map((type) => ({ ...shared, type, autoStart: false }))];
}

/** `middleware` is read at each run, so it also wraps a handler that was registered before it. */
export function wrapped(handler: AnyHandler, middleware: Middleware<unknown>[]): AnyHandler {
  const from = (index: number, context: Parameters<AnyHandler>[0]): unknown => {
    const outer = middleware[index];
    return outer ? around(outer, context, () => from(index + 1, context)) : handler(context);
  };
  return (context) => from(0, context);
}

// Forgetting to return or to await `next()` must not lose a result, a snooze or an error.
async function around(
  middleware: Middleware<unknown>,
  context: RunContext<unknown, unknown>,
  inner: () => unknown,
): Promise<unknown> {
  const last: { call?: Promise<unknown>; isWatched?: boolean } = {};
  const returned = await middleware(context, () => {
    last.call = new Promise((resolve) => resolve(inner()));
    last.isWatched = false;
    const watched = WatchedPromise.of(last.call);
    watched.whenWatched(() => (last.isWatched = true));
    return watched;
  });
  // A middleware that has awaited the error and goes on has dealt with it.
  const result = await (last.isWatched ? last.call?.catch(() => undefined) : last.call);
  return returned === undefined ? result : returned;
}

/** A job of its own for each name of `job`. The ledger adds it, with the failed job as its argument. */
export function failureRegistrations(
  appId: string,
  job: AnyJob,
  handler: FailureHandler<z.ZodType, unknown>,
): Registration[] {
  return (job.spec.names ?? [job.type]).map((follows) => {
    const { queue, priority } = job.spec;
    const own = new QueuedJob(failureTypeOf(follows, appId), { queue, priority });
    Object.assign(own.spec, { onFailed: { type: follows, app: appId } });
    return {
      job: own,
      handler({ args, ...context }) {
        const given = args as { job: Json<JobInfo>; version: number | null };
        const failed = jobFromJson(given.job);
        const error = failed.error ?? { name: 'Error', message: '' };
        return handler({
          ...context,
          job: { ...failed, args: argsOf(job, failed, given.version), error },
        });
      },
    };
  });
}

// The upgrade itself may be why the job failed, and the handler must still hear of that.
function argsOf(job: AnyJob, { args }: JobInfo, version: number | null): unknown {
  try {
    return upgraded(job, args, version);
  } catch {
    return args;
  }
}

function failureTypeOf(type: string, appId: string): string {
  const whole = `${type}/on-failed/${appId}`;
  if (whole.length <= MAX_TYPE_CHARACTERS) return whole;
  return `${Array.from(whole).slice(0, 80).join('')}/on-failed/${hash('sha256', whole).slice(0, 16)}`;
}
