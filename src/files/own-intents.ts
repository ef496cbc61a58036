// The intents that this process is at work on. Recovery leaves those of a live process alone, so when
// the work fails they must be released to it, even if the failure is that the database is down.
import { pause } from '../core/clock.js';
import type { Database } from '../db/database.js';
import type { Processes } from '../server/processes.js';
import { lockIndex } from './index/lock.js';
import { adoptIntent, releaseIntents, type Intent, type Orphan } from './intents.js';

const RETRY_MS = 1000;

export class OwnIntents {
  readonly #adopting = new Set<string>();
  readonly #releasing = new Set<string>();
  readonly #closed = new AbortController();

  constructor(
    private readonly db: Database,
    private readonly processes: Processes,
  ) {}

  /**
   * `work` opens or adopts these intents under the index's lock, and closes them. If it throws, at
   * whatever point, those that it has left open go to recovery.
   */
  async during<Result>(
    storageId: number,
    ids: string[],
    work: (owner: number) => Promise<Result>,
  ): Promise<Result> {
    const owner = await this.processes.ownId();
    try {
      return await work(owner);
    } catch (error) {
      for (const id of ids) this.#releasing.add(id);
      const done = () => ids.forEach((id) => this.#releasing.delete(id));
      if (await this.#release(storageId, ids, owner)) done();
      else void this.#keepReleasing(storageId, ids, owner).then(done);
      throw error;
    }
  }

  /** Takes an orphan over for `settle` to close. Undefined if another recovery was quicker. */
  async adopt<Result>(
    orphan: Orphan,
    settle: (intent: Intent) => Promise<Result>,
  ): Promise<Result | undefined> {
    const { id, storageId } = orphan;
    // All work in this process has the same owner, so a release meant for one would hit the other.
    if (this.#adopting.has(id) || this.#releasing.has(id)) return undefined;
    this.#adopting.add(id);
    try {
      return await this.during(storageId, [id], async (owner) => {
        const intent = await this.db.briefTransaction(async (tx) => {
          await lockIndex(tx, storageId);
          return adoptIntent(tx, orphan, owner);
        });
        return intent && settle(intent);
      });
    } finally {
      this.#adopting.delete(id);
    }
  }

  /** What is not released by now goes to recovery when this process leaves the cluster. */
  close(): void {
    this.#closed.abort();
  }

  /** False if the database could not be told. */
  #release(storageId: number, ids: string[], owner: number): Promise<boolean> {
    return this.db
      .briefTransaction(async (tx) => {
        // If the answer to the commit that opened them was lost, the lock waits for that commit.
        await lockIndex(tx, storageId);
        await releaseIntents(tx, ids, owner);
        return true;
      })
      .catch(() => false);
  }

  async #keepReleasing(storageId: number, ids: string[], owner: number): Promise<void> {
    const { signal } = this.#closed;
    do await pause(RETRY_MS, signal);
    while (!signal.aborted && !(await this.#release(storageId, ids, owner)));
  }
}
