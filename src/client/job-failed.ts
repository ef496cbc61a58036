// The error with which `call` reports a job that did not complete.
import { NightshiftError } from '../core/errors.js';
import type { JobInfo } from './client.js';

/** Its name and its message are those of the job's own error, and its stack goes on with that one's. */
export class JobFailedError extends NightshiftError {
  override name = 'JobFailedError';

  /** @internal */
  constructor(readonly job: JobInfo) {
    const error = job.state === 'failed' ? job.error : null;
    super(error?.message ?? `job ${job.id} (${job.type}) was cancelled`);
    if (!error) return;
    this.name = error.name;
    this.stack = `${this.stack ?? ''}\nIn job ${job.id} (${job.type}): ${error.stack ?? error.message}`;
  }
}
