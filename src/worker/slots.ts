// Keeps a process's slots turning over. One statement on its session records the runs that have ended
// and claims jobs in their place, so a slot is never reused before its last run is on the disk.
import { Alarm } from '../core/alarm.js';
import { pause } from '../core/clock.js';
import { errorMessage } from '../core/errors.js';
import type { Log } from '../core/log.js';
import type { Claim } from '../ledger/claim.js';
import { endAndClaim } from '../ledger/end.js';
import type { Ending } from '../ledger/ending.js';
import { handBack } from '../ledger/release.js';
import { wakeScheduler } from '../ledger/signals.js';
import type { Receiver } from '../queue/receiver.js';
import type { Presence } from '../scheduler/presence.js';
import { Intake } from './intake.js';
import { Unrecorded, type Entry } from './unrecorded.js';
import { WakeUps } from './wake-ups.js';

/** Where a worker's jobs come from. A command has none, and only records the run that it was given. */
export interface Supply {
  slots: number;
  receivers: Receiver[];
  types: string[];
  /** No job is claimed while this gives false. */
  isOpen?: () => boolean;
  start: (claim: Claim) => void;
}

const RETRY_MS = 500;
const FLUSH_MS = 5;
/** A statement costs about as much as this many jobs, so no smaller one is sent beside another. */
const MIN_BATCH = 25;
const MAX_BATCH = 250;
/** These keep the database busy. More would only hold large results in memory a second time. */
const MAX_UNDER_WAY = 4;

export class Slots {
  readonly #change = new Alarm();
  readonly #unrecorded = new Unrecorded(this.#change.ring);
  readonly #intake: Intake;
  /** Half the slots, so that the database works on one half while the handlers of the other run. */
  readonly #batchSize: number;
  readonly #underWay = new Set<Promise<void>>();
  readonly #wakeUps = new WakeUps(() => {
    const { current } = this.presence;
    if (current) wakeScheduler(current.session).catch(() => undefined);
  });
  /** Slots with a run whose ending is not recorded yet, and those that a statement under way will fill. */
  #taken = 0;
  #claimFrom = 0;
  #failing = false;
  #closed = false;

  constructor(
    private readonly presence: Presence,
    private readonly log: Log,
    private readonly supply: Supply,
  ) {
    this.#batchSize = Math.min(Math.max(Math.ceil(supply.slots / 2), MIN_BATCH), MAX_BATCH);
    this.#intake = new Intake({
      receivers: supply.receivers,
      log,
      vacancies: () =>
        this.#mayClaim ? supply.slots - this.#taken + this.#unrecorded.size : undefined,
      onTaken: this.#change.ring,
    });
    void this.#turnOver();
  }

  get isEmpty(): boolean {
    return this.#taken === 0;
  }

  /** Resolves when the statements that are under way have been answered, and their runs have started. */
  async settled(): Promise<void> {
    await Promise.all(this.#underWay);
  }

  /** Resolves when no statement is under way, and no ending is ready to be sent. */
  async flushed(): Promise<void> {
    do {
      await this.settled();
      await pause(FLUSH_MS);
    } while (!this.#closed && this.#underWay.size + this.#unrecorded.size > 0);
  }

  /** Takes a slot for a run that was not claimed here. */
  occupy(): void {
    this.#taken += 1;
  }

  /** Frees the slot of a run that needs no record. */
  free(): void {
    this.#taken -= 1;
    this.nudge();
  }

  /** Frees the run's slot once its ending is written. Gives undefined if the ledger did not take it. */
  record(ending: Ending): Promise<Ending | undefined> {
    if (this.#closed) return Promise.resolve(undefined);
    return new Promise((resolve) =>
      this.#unrecorded.add(ending, (recorded) => {
        this.#taken -= 1;
        resolve(recorded);
      }),
    );
  }

  readonly nudge = (): void => {
    this.#intake.nudge();
    this.#change.ring();
  };

  /** No run starts after this has resolved. Endings are still recorded. */
  async stopClaiming(): Promise<void> {
    this.#claimFrom = Infinity;
    await Promise.all([this.#intake.close(), this.settled()]);
    await this.#handBack(this.#intake.giveUp());
  }

  close(): void {
    this.#closed = true;
    this.#wakeUps.close();
    this.#unrecorded.abandon();
    this.#change.ring();
  }

  get #mayClaim(): boolean {
    const isOpen = this.supply.isOpen?.() ?? true;
    return isOpen && this.presence.current !== undefined && performance.now() >= this.#claimFrom;
  }

  async #turnOver(): Promise<void> {
    while (!this.#closed) {
      while (this.#sendBatch());
      if (this.#intake.patienceMs <= 0) void this.#handBack(this.#intake.giveUp());
      await this.#change.sleep(Math.min(this.#intake.patienceMs, RETRY_MS));
      // Runs that end together free their slots together, and share the next statement.
      await new Promise(setImmediate);
    }
  }

  /** Whether there was enough to send. */
  #sendBatch(): boolean {
    const { current } = this.presence;
    const startable = (ending: number) =>
      this.#mayClaim
        ? Math.min(this.supply.slots - this.#taken + ending, this.#intake.size, this.#batchSize)
        : 0;
    const work = Math.max(this.#unrecorded.size, startable(this.#unrecorded.size));
    const { size } = this.#underWay;
    if (!current || size >= MAX_UNDER_WAY || work < (size > 0 ? MIN_BATCH : 1)) return false;

    const batch = this.#unrecorded.take(this.#batchSize);
    const wasRefused = batch.some((entry) => entry.batchLimit !== undefined);
    const ids = this.#intake.next(wasRefused ? 0 : startable(batch.length));
    const sent = this.#send(current, batch, ids).finally(() => {
      this.#underWay.delete(sent);
      this.nudge();
    });
    this.#underWay.add(sent);
    return true;
  }

  async #send(
    { id: processId, session }: NonNullable<Presence['current']>,
    batch: Entry[],
    ids: string[],
  ): Promise<void> {
    const by = { processId, name: this.presence.name, types: this.supply.types };
    // A slot that gets no job from this statement depends on the scheduler, so that is urgent.
    const wake = batch.length > 0 && this.#wakeUps.due(ids.length < batch.length);
    const reserved = Math.max(0, ids.length - batch.length);
    let claims: Claim[] = [];
    this.#taken += reserved;
    try {
      const answer = await endAndClaim(
        session,
        batch.map((entry) => entry.ending),
        ids,
        by,
        wake,
      );
      this.#unrecorded.written(batch, answer.unwritten);
      this.#failing = false;
      // Runs that are claimed on a session that has ended are given back as strays.
      if (!session.lost.aborted && !this.#closed) claims = answer.claims;
    } catch (error) {
      if (!this.#failing)
        this.log.warn(`cannot record runs or claim jobs for now: ${errorMessage(error)}`);
      this.#failing = true;
      this.#claimFrom = Math.max(this.#claimFrom, performance.now() + RETRY_MS);
      this.#unrecorded.failed(batch, error);
    }
    this.#taken += claims.length - reserved;
    for (const claim of claims) this.supply.start(claim);
    if (claims.length === ids.length) return;
    const claimed = new Set(claims.map((claim) => claim.id));
    await this.#handBack(ids.filter((id) => !claimed.has(id)));
  }

  // Where this fails, the scheduler's reconcile pass takes the jobs back a moment later.
  async #handBack(ids: string[]): Promise<void> {
    const { current } = this.presence;
    if (current) await handBack(current.session, ids).catch(() => undefined);
  }
}
