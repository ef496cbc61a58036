// The client's port on the testbed's ledger.
/* eslint-disable @typescript-eslint/require-await -- a port is asynchronous, and a refusal must be a rejection */
import type { AddOptions, JobInfo } from '../client/client.js';
import type { Filter, Port, Twins } from '../client/port.js';
import { NightshiftError, NotFoundError } from '../core/errors.js';
import { twinKey } from '../definitions/lane.js';
import { CHANGES } from '../ledger/actions.js';
import { addTo, type Added } from '../ledger/add.js';
import { cancellation } from '../ledger/ending.js';
import { countsOf, hasEnded } from '../ledger/job.js';
import type { Page } from '../ledger/list.js';
import type { NewJob } from '../ledger/new-job.js';
import type { Entry, MemoryLedger } from './memory-ledger.js';

export class MemoryPort implements Port {
  /** Hears of every add, with the transaction that it was made in. */
  onAdd: ((added: Added, tx: unknown) => void) | undefined;
  /** Adds take turns, as they do under the database's locks. */
  #adding: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly ledger: MemoryLedger,
    private readonly runDue: () => Promise<unknown>,
  ) {}

  async lookUp(type: string) {
    return this.ledger.definitionOf(type) ?? { type };
  }

  async now() {
    return this.ledger.now;
  }

  async add(jobs: NewJob[], { tx }: AddOptions) {
    const adding = this.#adding.then(() => addTo(this.ledger, jobs));
    this.#adding = adding;
    const added = await adding;
    for (const it of added) this.onAdd?.(it, tx);
    return added;
  }

  async has(twins: Twins) {
    return this.#yetToRun(twins).length > 0;
  }

  async remove(twins: Twins) {
    const entries = this.#yetToRun(twins);
    for (const entry of entries) {
      if (entry.state === 'running') this.ledger.scheduled.delete(entry);
      else this.ledger.delete(entry);
    }
    return entries.length;
  }

  async get(id: string) {
    const entry = this.ledger.entries.get(id);
    return entry ? this.ledger.describe(entry) : null;
  }

  async list(filter: Filter, { limit, after, newestFirst }: Page) {
    const direction = newestFirst ? -1 : 1;
    const entries = this.#select(filter)
      .filter((it) => after === undefined || direction * (Number(it.id) - Number(after)) > 0)
      .sort((a, b) => direction * (Number(a.id) - Number(b.id)));
    const jobs = await Promise.all(entries.slice(0, limit).map((it) => this.ledger.describe(it)));
    return { jobs, next: null };
  }

  async counts(filter: Filter) {
    return countsOf(this.#select(filter).map(({ state }) => ({ state, jobs: 1 })));
  }

  async attempts(id: string) {
    return [...(this.ledger.entries.get(id)?.history ?? [])];
  }

  async change(action: 'cancel' | 'retry' | 'run', id: string) {
    const { ledger } = this;
    const entry = ledger.entries.get(id);
    if (!entry || !CHANGES[action].from.includes(entry.state)) return false;
    if (action === 'cancel') return ledger.end(cancellation(entry, entry.state === 'running'));
    if (action === 'run') entry.forced = true;
    else ledger.makeWaiting(Object.assign(entry, { attemptsBefore: entry.attempt, forced: false }));
    if (action === 'retry' || entry.runAt > ledger.now) entry.runAt = ledger.now;
    return true;
  }

  /** Runs what is due. Time does not pass, so a job that has to wait is an error. */
  async wait(id: string): Promise<JobInfo> {
    await this.runDue();
    const job = await this.get(id);
    if (!job) throw new NotFoundError(`there is no job ${id}`);
    if (hasEnded(job.state)) return job;
    throw new NightshiftError(
      `job ${id} cannot end before the clock is advanced: ${job.waitingFor?.message ?? 'it is running'}`,
    );
  }

  async close(): Promise<void> {}

  #select({ type, state, ended }: Filter): Entry[] {
    return [...this.ledger.entries.values()].filter(
      (it) =>
        it.type === (type ?? it.type) &&
        it.state === (state ?? it.state) &&
        hasEnded(it.state) === (ended ?? hasEnded(it.state)),
    );
  }

  #yetToRun({ type, json }: Twins): Entry[] {
    const twins = this.ledger.live(json === undefined ? undefined : twinKey(type, json));
    return twins.filter(
      (it) => it.type === type && (it.state === 'waiting' || this.ledger.scheduled.has(it)),
    );
  }
}
