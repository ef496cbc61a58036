// What the leading scheduler does, for as long as its session lasts. Every write goes through
// that session, so a leader that has lost it cannot do any harm.
import { Alarm } from '../core/alarm.js';
import { pause } from '../core/clock.js';
import { NightshiftError } from '../core/errors.js';
import type { Log } from '../core/log.js';
import { UPKEEP_MS } from '../core/timings.js';
import type { Database } from '../db/database.js';
import type { Session } from '../db/session.js';
import { pruneReports } from '../ledger/checkpoint.js';
import { disconnectCompleting } from '../ledger/complete-in.js';
import { recordTrouble } from '../ledger/processes.js';
import { pruneRateStarts } from '../ledger/rates.js';
import { disconnectFrozen, endOverrun, findUnended, reapDead } from '../ledger/reap.js';
import { handBack } from '../ledger/release.js';
import { WAKE_CHANNEL } from '../ledger/signals.js';
import { tallyRuns } from '../ledger/tally.js';
import type { Delivery } from '../queue/delivery.js';
import { Releaser } from './pass.js';
import type { Presence } from './presence.js';
import { reconcile } from './reconcile.js';
import { Capacities } from './capacity.js';
import { Rollbacks } from './versions.js';

/** What a process that has joined the cluster works with. */
export interface Member {
  db: Database;
  delivery: Delivery;
  presence: Presence;
  log: Log;
}

/** The pass that covers a lost notification, and the chores that are in no hurry. */
const SLOW_MS = 5000;
/** A search through many blocked lanes is repeated less often, so that idling stays cheap. */
const REST_FACTOR = 100;
const MAX_SLOW_MS = 60_000;
const TROUBLE_PAUSE_MS = 500;
const MAX_REST_MS = 40;

export class Leader {
  readonly #alarm = new Alarm();
  readonly #capacities = new Capacities();
  readonly #rollbacks = new Rollbacks();
  readonly #releaser: Releaser;
  readonly #next = { pass: 0, upkeep: 0, chores: 0, tally: 0 };
  /** Whether something changed since the present search for due jobs began, and what it has cost so far. */
  #woken = false;
  #searchMs = 0;
  #trouble: string | null | undefined;

  constructor(
    private readonly session: Session,
    private readonly member: Member,
  ) {
    this.#releaser = new Releaser(session, this.#capacities, member.log);
  }

  /** Returns when `stop` aborts, and throws when the session fails. */
  async lead(stop: AbortSignal): Promise<void> {
    await this.session.listen(WAKE_CHANNEL, (channel) => {
      this.#capacities.get(channel)?.forgetPace();
      this.#next.pass = 0;
      this.#woken = true;
      this.#alarm.ring();
    });
    this.session.lost.addEventListener('abort', this.#alarm.ring);
    stop.addEventListener('abort', this.#alarm.ring);
    try {
      while (!stop.aborted) {
        this.session.lost.throwIfAborted();
        if (performance.now() >= this.#next.pass) await this.#pass();
        if (performance.now() >= this.#next.upkeep) await this.#upkeep();
        if (performance.now() >= this.#next.chores) await this.#chores();
        if (performance.now() >= this.#next.tally) await this.#tally();
        await this.#alarm.sleep(Math.min(...Object.values(this.#next)) - performance.now());
      }
    } finally {
      stop.removeEventListener('abort', this.#alarm.ring);
    }
  }

  async #pass(): Promise<void> {
    const started = performance.now();
    if (this.#searchMs === 0) this.#woken = false;
    const { messages, nextPassInMs, unfinished } = await this.#releaser.pass(
      this.member.presence.settled,
    );
    this.#searchMs += performance.now() - started;
    const safetyNet = Math.max(SLOW_MS, Math.min(this.#searchMs * REST_FACTOR, MAX_SLOW_MS));
    this.#next.pass =
      unfinished || this.#woken ? 0 : started + Math.min(nextPassInMs + 1, safetyNet);
    if (!unfinished) this.#searchMs = 0;
    if (messages.length === 0) return;
    if (await this.#delivering(() => this.member.delivery.send(messages))) {
      await this.#report(null);
      // Under a flood, fewer and larger passes leave the processor to the jobs.
      if (messages.some((message) => message.ids.length > 1)) await pause(MAX_REST_MS);
      return;
    }
    await handBack(
      this.session,
      messages.flatMap((message) => message.ids),
    );
    await pause(TROUBLE_PAUSE_MS);
  }

  async #upkeep(): Promise<void> {
    const { delivery, presence, log } = this.member;
    if (presence.settled) {
      const { dead, runs } = await this.session.transaction('', () => reapDead(this.session));
      if (runs > 0)
        log.warn({ processes: dead, jobs: runs }, 'took back the jobs of a process that died');
      if (dead.length > 0) this.#next.pass = 0;
    }
    await this.#delivering(async () => {
      const jobs = await reconcile(this.session, delivery, this.#capacities);
      if (jobs > 0) log.info({ jobs }, 'releasing again jobs whose messages did not arrive');
    });
    this.#next.upkeep = performance.now() + UPKEEP_MS;
  }

  async #chores(): Promise<void> {
    const { delivery, presence, log } = this.member;
    const frozen = presence.settled ? await disconnectFrozen(this.session) : [];
    if (frozen.length > 0)
      log.warn(
        { processes: frozen },
        'ended the sessions of a process that stopped sending heartbeats',
      );
    const overrun = await this.session.transaction('', () => endOverrun(this.session));
    if (overrun.length > 0)
      log.warn({ jobs: overrun }, 'timed out runs whose worker is too busy to do so');
    const blocked = await disconnectCompleting(this.session, await findUnended(this.session));
    if (blocked.length > 0)
      log.warn(
        { jobs: blocked },
        'ended transactions that had called completeIn for runs that are over',
      );
    await pruneRateStarts(this.session);
    await pruneReports(this.session);
    if (presence.settled) await this.#rollbacks.check(this.session);
    if (await this.#delivering(() => delivery.mark())) await this.#report(null);
    this.#next.chores = performance.now() + SLOW_MS;
  }

  async #tally(): Promise<void> {
    const caughtUp = await tallyRuns(this.session);
    this.#next.tally = performance.now() + (caughtUp ? SLOW_MS : 0);
  }

  /** Whether delivery worked. When it does not, the ledger keeps the jobs and they say why they wait. */
  async #delivering(work: () => Promise<void>): Promise<boolean> {
    try {
      await work();
      return true;
    } catch (error) {
      if (!(error instanceof NightshiftError)) throw error;
      await this.#report(error.message);
      return false;
    }
  }

  async #report(trouble: string | null): Promise<void> {
    if (trouble === this.#trouble) return;
    if (trouble !== null && !this.#trouble)
      this.member.log.error(`${trouble}; jobs wait in the ledger meanwhile`);
    if (trouble === null && this.#trouble) this.member.log.info('delivery works again');
    this.#trouble = trouble;
    await recordTrouble(this.session, this.member.presence.sessionName, trouble);
  }
}
