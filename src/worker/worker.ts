// A worker: it runs the jobs of its channels in a number of slots, until it is told to stop.
import { setMaxListeners } from 'node:events';
import { pause, settlesWithin } from '../core/clock.js';
import { errorMessage } from '../core/errors.js';
import { usingMeta } from '../core/inherited-meta.js';
import { LAST_WRITES_MS } from '../core/timings.js';
import { correctedLane, keysOf, laneOf } from '../definitions/lane.js';
import type { Claim } from '../ledger/claim.js';
import { parseDeclined } from '../ledger/editions.js';
import { postponement, type Ending } from '../ledger/ending.js';
import type { Offer } from '../ledger/processes.js';
import { continueSchedules } from '../ledger/schedules.js';
import { readSnapshot } from '../ledger/snapshot.js';
import { readArguments } from '../ledger/stored-arguments.js';
import type { Delivery } from '../queue/delivery.js';
import type { ChildProgram } from './children.js';
import { EndingLog } from './ending-log.js';
import { isIdle } from './idle.js';
import { Placement } from './placement.js';
import { quarantine } from './quarantine.js';
import type { Registration, Run } from './run-state.js';
import { Runs, type Runtime } from './runs.js';

export interface WorkerSetup extends Runtime {
  delivery: Delivery;
  offer: Offer;
  registrations: Map<string, Registration>;
  childProgram: ChildProgram;
  /** False if an app was given as an object, which a child process cannot load. */
  childrenHaveAllApps: boolean;
}

const CHECK_MS = 100;

export class Worker {
  readonly #stopping = new AbortController();
  readonly #types: string[];
  readonly #placement: Placement;
  readonly #runs: Runs;
  readonly #endings: EndingLog;
  readonly #doneWithMeta = usingMeta();
  #planning = false;

  constructor(private readonly setup: WorkerSetup) {
    const { log, presence, delivery, offer } = setup;
    const stopping = this.#stopping.signal;
    setMaxListeners(0, stopping);
    this.#types = Object.keys(offer.handlers);
    this.#placement = new Placement(setup.childProgram, setup.childrenHaveAllApps, {
      ages: () => this.#runs.ages,
      flushed: () => this.#runs.slots.flushed(),
      nudge: () => this.#runs.slots.nudge(),
    });
    this.#endings = new EndingLog(log);
    const supply = {
      slots: offer.slots,
      receivers: offer.channels.map((channel) => delivery.receiver(channel.name)),
      types: this.#types,
      isOpen: () => quarantine.isOpen,
      start: (claim: Claim) => this.#start(claim),
    };
    this.#runs = new Runs(setup, supply, {
      stopping,
      place: (run, here) => this.#place(run, here),
      // A cancel is recorded by whoever asked for it, so the run's own ending is refused.
      onEnded: (run, ending, recorded) => {
        if (recorded || ending.outcome === 'cancelled') this.#endings.add(run, ending);
      },
    });
    presence.listen('presence', 'plan', this.#onPlan);
  }

  /** Handlers that are at work. After `stop`, those that have ignored their signal. */
  get active(): number {
    return this.#runs.active;
  }

  /** Resolves once nothing that this worker could run is due or running, or when it is stopped. */
  async idle(): Promise<void> {
    const check = async () =>
      this.#runs.slots.isEmpty &&
      !this.#placement.hasPostponed &&
      isIdle(await readSnapshot(this.setup.db), this.#types);
    // Twice in a row, since a run can start and end between the two steps of a check.
    for (let quiet = 0; quiet < 2 && !this.#stopping.signal.aborted;) {
      quiet = (await check().catch(() => false)) ? quiet + 1 : 0;
      if (quiet === 0) await pause(CHECK_MS, this.#stopping.signal);
    }
  }

  /**
   * Takes no new work, and gives the runs `graceMs`, or until `hurry` aborts. Those still running
   * then go back to waiting with no attempt spent.
   */
  async stop(graceMs: number, hurry?: AbortSignal): Promise<void> {
    const { presence, offer } = this.setup;
    const { slots } = this.#runs;
    const deadline = performance.now() + graceMs;
    this.#stopping.abort();
    const withdrawn = Promise.allSettled([
      slots.stopClaiming(),
      presence.offer({ ...offer, channels: [] }),
    ]);
    // Without a session every run has been stopped already, so there is nothing to wait for.
    while (!slots.isEmpty && presence.current && !hurry?.aborted && performance.now() < deadline)
      await pause(Math.min(CHECK_MS / 5, deadline - performance.now()), hurry);

    const interrupt = () => this.#runs.interrupt('the worker is shutting down');
    interrupt();
    // A claim that was under way starts its run late, and no other worker may be left to ask a job's own rule.
    const lastWrites = slots
      .settled()
      .then(interrupt)
      .then(() => this.#runs.finished())
      .then(() => this.#plan());
    await settlesWithin(LAST_WRITES_MS, Promise.all([withdrawn, lastWrites]));
    presence.removeListener(null, null, this.#onPlan);
    await this.#placement.close();
    this.#runs.close();
    this.#endings.flush();
    this.#doneWithMeta();
  }

  #start(claim: Claim): void {
    const registration = this.setup.registrations.get(claim.type);
    if (!registration) throw new Error(`claimed a job of the unknown type ${claim.type}`);
    this.#runs.start(claim, registration);
  }

  #place(run: Run, here: (run: Run) => Promise<Ending>): Promise<Ending> {
    const {
      claim,
      registration: { job },
    } = run;
    // A producer without the definition cannot know the keys that the handler will get. This is done
    // once, by the first worker that does not decline the job, as a default can differ each time.
    const { secretKey } = this.setup;
    const declines = claim.declined ? parseDeclined(claim.declined).objections.size : 0;
    const read = () => readArguments(job, claim, secretKey);
    // The scheduler has only masks, and makes a lane of those when a deploy has changed a limit.
    const isOfMasks =
      claim.sealed !== null &&
      claim.lane === laneOf(job.spec, keysOf(job.spec, claim.lane).schedule, claim.args);
    const lane =
      claim.token === 1 + declines || isOfMasks
        ? correctedLane(job.spec, claim.lane, read, secretKey)
        : undefined;
    if (lane !== undefined)
      return Promise.resolve({
        ...postponement(claim, 0),
        lane,
        declined: claim.declined ?? undefined,
      });
    return this.#placement.place(run, here);
  }

  // The leader asks again until the schedules have their next runs, so a request may be dropped.
  readonly #onPlan = (): void => {
    if (this.#planning) return;
    this.#planning = true;
    void this.#plan().finally(() => (this.#planning = false));
  };

  async #plan(): Promise<void> {
    const { db, log, registrations, secretKey } = this.setup;
    for (const type of this.#types) {
      const job = registrations.get(type)?.job;
      if (job?.spec.kind !== 'custom') continue;
      await db
        .briefTransaction((tx) => continueSchedules(tx, job, log, secretKey))
        .catch((error: unknown) =>
          log.warn(`cannot plan the next runs of ${type} for now: ${errorMessage(error)}`),
        );
    }
  }
}
