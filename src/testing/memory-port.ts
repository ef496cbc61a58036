// The client's port on the testbed's ledger.
/* eslint-disable @typescript-eslint/require-await -- a port is asynchronous, and a refusal must be a rejection */
import type { JobInfo } from '../client/client.js';
import { toJobInfo } from '../client/describe.js';
import type { Port, Twins } from '../client/port.js';
import type { Addition, Filter } from '../client/requests.js';
import { NightshiftError, NotFoundError } from '../core/errors.js';
import type { KeySource } from '../core/secret-key.js';
import { CHANGES } from '../ledger/actions.js';
import { addTo, type Added } from '../ledger/add.js';
import { cancellation } from '../ledger/ending.js';
import { countsOf, hasEnded } from '../ledger/job.js';
import type { Page } from '../ledger/list.js';
import type { Entry, MemoryLedger } from './memory-ledger.js';

export class MemoryPort implements Port {
  /** Hears of every add, with the transaction that it was made in. */
  onAdd: ((added: Added, tx: unknown) => void) | undefined;
  /** Adds take turns, as they do under the database's locks. */
  #adding: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly ledger: MemoryLedger,
    private readonly runDue: () => Promise<unknown>,
    /** The same, unless the test itself is running jobs. */
    private readonly runDueIfIdle: () => Promise<unknown>,
  ) {}

  readonly keys: KeySource = {
    find: async () => this.ledger.secretKey,
    require: async () => this.ledger.secretKey,
  };

  async lookUp(type: string) {
    return this.ledger.definitionOf(type) ?? { type };
  }

  async now() {
    return this.ledger.now;
  }

  async add(additions: Addition[], tx: unknown) {
    const jobs = additions.flatMap((it) => it.jobs);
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

  /** Gives every change. It runs what is due, and beyond that it waits for the test to advance the clock. */
  async *watch(id: string, signal: AbortSignal | undefined): AsyncGenerator<JobInfo> {
    const { ledger } = this;
    const looks: (JobInfo | null | Promise<JobInfo | null>)[] = [this.get(id)];
    let wake: () => void = () => undefined;
    const onAbort = () => wake();
    const watcher = (entry: Entry) => {
      if (entry.id !== id) return;
      const isGone = !ledger.entries.has(id);
      looks.push(
        isGone
          ? null
          : entry.state === 'waiting'
            ? ledger.describe({ ...entry })
            : toJobInfo(entry, null),
      );
      wake();
    };
    ledger.watchers.add(watcher);
    signal?.addEventListener('abort', onAbort);
    try {
      for (;;) {
        signal?.throwIfAborted();
        if (looks.length === 0) {
          await new Promise<void>((resolve, reject) => {
            wake = resolve;
            this.runDueIfIdle().catch(reject);
          });
          continue;
        }
        const job = await looks.shift();
        if (!job) throw new NotFoundError(`there is no job ${id}`);
        yield job;
        if (hasEnded(job.state)) return;
      }
    } finally {
      ledger.watchers.delete(watcher);
      signal?.removeEventListener('abort', onAbort);
    }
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

  #yetToRun({ type, json, twinKeys }: Twins): Entry[] {
    const twins =
      json === undefined ? this.ledger.live() : twinKeys.flatMap((it) => this.ledger.live(it));
    return twins.filter(
      (it) => it.type === type && (it.state === 'waiting' || this.ledger.scheduled.has(it)),
    );
  }
}
