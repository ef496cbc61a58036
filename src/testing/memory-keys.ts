// Which of the testbed's jobs has each key.
import type { NewJob } from '../ledger/new-job.js';

interface Holder {
  source: NewJob;
  finishedAt: Date | null;
}

export class MemoryKeys<Job extends Holder> {
  readonly #holders = new Map<string, Job>();

  holderFor(job: NewJob, now: Date): Job | undefined {
    const hasExpired = ({ finishedAt, source }: Job) =>
      finishedAt !== null && Number(finishedAt) + (source.keepKeyMs ?? Infinity) <= Number(now);
    return namesOf(job)
      .map((name) => this.#holders.get(name))
      .find((holder) => holder && !hasExpired(holder));
  }

  take(job: Job): void {
    for (const name of namesOf(job.source)) this.#holders.set(name, job);
  }

  free(job: Job): void {
    for (const name of namesOf(job.source))
      if (this.#holders.get(name) === job) this.#holders.delete(name);
  }
}

function namesOf({ type, aliases, key }: NewJob): string[] {
  return key === null ? [] : [type, ...aliases].map((name) => `${name} ${key}`);
}
