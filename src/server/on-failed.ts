// Makes the jobs that run an app's `onFailed`.
import { hash } from 'node:crypto';
import type { z } from 'zod';
import type { JobInfo } from '../client/client.js';
import { jobFromJson, type Json } from '../client/wire.js';
import type { RunContext } from '../definitions/handler.js';
import { QueuedJob, type AnyJob } from '../definitions/job.js';
import type { JobError } from '../ledger/job.js';
import { upgraded } from '../ledger/stored-arguments.js';
import type { Registration } from '../worker/run-state.js';

/** A job as it was when it failed for good. Its sensitive arguments are masked. */
export interface FailedJob<Arguments> extends Omit<JobInfo, 'args' | 'error'> {
  args: Arguments;
  error: JobError;
}

export type FailureHandler<Schema extends z.ZodType, Server> = (
  context: RunContext<z.input<Schema>, Server> & { job: FailedJob<z.input<Schema>> },
) => unknown;

const MAX_TYPE_CHARACTERS = 200;

/**
 * A job of its own for each name of `job`. The ledger adds it, with the failed job as its argument.
 * `handler` gets that job's own arguments as `args`, so that middleware finds what it does in any other run.
 */
export function failureRegistrations(
  appId: string,
  job: AnyJob,
  handler: Registration['handler'],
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
        const failedArgs = argsOf(job, failed, given.version);
        const more = { args: failedArgs, job: { ...failed, args: failedArgs, error } };
        return handler({ ...context, ...more });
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
