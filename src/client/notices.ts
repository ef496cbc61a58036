// What the client says about an add that is valid, and may still not do what its caller meant.
import type { Level } from '../core/host-log.js';
import type { Stored } from '../ledger/add.js';
import type { Addition } from './requests.js';

export type Say = (level: Level, message: string, fields?: object) => void;

export class Notices {
  readonly #told = new Set<string>();

  constructor(private readonly say: Say) {}

  once(message: string): void {
    if (this.#isNew(message)) this.say('warn', message);
  }

  notATransaction(what: string): void {
    this.once(
      `option "tx" got ${what}, which is not a transaction, so the job is added at once and outlives any rollback; pass the \`tx\` that your library gives its transaction's callback`,
    );
  }

  /** Moving a job is how one debounces, so only the first move of each type is a warning, and none after `merge: true`. */
  moves(additions: Addition[], stored: Stored[]): void {
    if (!stored.some((it) => it.movedFrom)) return;
    const jobs = additions.flatMap(({ jobs: all, terms }) =>
      all.map((job) => ({ ...job, isMeant: job.recurs || terms.merge === true })),
    );
    stored.forEach(({ id, movedFrom }, index) => {
      const job = jobs[index];
      if (!movedFrom || !job?.runAt) return;
      const advice = job.isMeant ? '' : '; for a job of its own, give merge: false or a key';
      this.say(
        !job.isMeant && this.#isNew(`moved ${job.type}`) ? 'warn' : 'info',
        `${job.type}: job ${id} has the same arguments, so it was moved from ${movedFrom.toISOString()} to ${job.runAt.toISOString()} and no job was added${advice}`,
        { jobId: id, type: job.type },
      );
    });
  }

  #isNew(key: string): boolean {
    return !this.#told.has(key) && Boolean(this.#told.add(key));
  }
}
