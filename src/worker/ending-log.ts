// Logs how a worker's runs end. Completions that come too fast to read are only counted.
import type { Log } from '../core/log.js';
import { formatDuration } from '../definitions/duration.js';
import { parseDeclined } from '../ledger/editions.js';
import { OUTAGE, type Ending } from '../ledger/ending.js';
import type { Run } from './run-state.js';

const PERIOD_MS = 10_000;
const LINES_A_PERIOD = 20;
const OBJECTIONS = {
  schema: "this worker's schema would refuse or drop one of their arguments",
  version: 'they were added under a higher version than this worker has',
  secret:
    'their sensitive arguments were encrypted with a secret that this worker does not have; check NIGHTSHIFT_SECRET',
};

export class EndingLog {
  readonly #told = new Set<string>();
  #completed = 0;
  #timer: NodeJS.Timeout | undefined;

  constructor(private readonly log: Log) {}

  add(run: Run, { outcome, state, delayMs = 0, error, declined }: Ending): void {
    if (declined && declined !== run.claim.declined) this.#addDecline(run, declined);
    if (outcome === undefined) return;
    if (outcome === 'completed') return this.#addCompletion(run);
    // Not the handler's log, whose lines are kept with the attempt.
    const log = this.log.child(run.bindings);
    if (!error) return log[outcome === 'snoozed' ? 'debug' : 'info'](`job ${outcome}`);
    const next = formatDuration(delayMs);
    if (error.name === OUTAGE)
      return log.warn(
        `the database is unavailable, so the job runs again in ${next} with no attempt spent: ${error.message}`,
      );
    const err = Object.assign(new Error(error.message), {
      name: error.name,
      stack: error.stack ?? '',
    });
    if (state === 'failed') log.error({ err }, `job failed: ${error.message}`);
    else log.warn({ err }, `attempt failed, next in ${next}: ${error.message}`);
  }

  flush(): void {
    const jobs = this.#completed - LINES_A_PERIOD;
    if (jobs > 0) this.log.info({ jobs }, 'more jobs completed; LOG_LEVEL=debug lists each');
    clearTimeout(this.#timer);
    this.#timer = undefined;
    this.#completed = 0;
  }

  // Once for each type and cause, since a deploy can bring any number of such jobs.
  #addDecline({ claim: { id, type } }: Run, declined: string): void {
    const objection = [...parseDeclined(declined).objections.values()].at(-1) ?? 'schema';
    if (this.#told.has(`${objection} ${type}`)) return;
    this.#told.add(`${objection} ${type}`);
    this.log[objection === 'secret' ? 'warn' : 'info'](
      { jobId: id, type },
      `leaving jobs to other workers, because ${OBJECTIONS[objection]}`,
    );
  }

  #addCompletion(run: Run): void {
    this.#timer ??= setTimeout(() => this.flush(), PERIOD_MS).unref();
    const level = ++this.#completed <= LINES_A_PERIOD ? 'info' : 'debug';
    if (this.log.isLevelEnabled(level))
      this.log[level](
        { ...run.bindings, ms: Math.round(performance.now() - run.startedAt) },
        'job completed',
      );
  }
}
