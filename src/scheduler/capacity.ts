// How many jobs each channel can take. A channel is one BullMQ queue. It is kept short, because the
// scheduler can no longer reorder a job that it has put there.
import { parseDeclined } from '../ledger/editions.js';
import type { Channel } from '../ledger/processes.js';
import type { Snapshot } from '../ledger/snapshot.js';

/** Workers get this much work ahead: enough to cover a pass, and too little to delay anything. */
const HORIZON_MS = 200;
const MESSAGE_MS = 60;
const MEMORY_MS = 250;
const MAX_DEPTH = 5000;
const MAX_MESSAGE = 500;
const MAX_JUMPS = 8;
const STALLED_MS = 10_000;

/** The capacity of one channel, which is followed from pass to pass. */
export class Capacity {
  types: ReadonlySet<string> = new Set();
  #offer: Channel | undefined;
  #workers = 0;
  #slots = 0;
  #busy = 0;
  /** The slots that each of its workers has free, at least. */
  #freeEverywhere = 0;
  #queued = new Map<number, number>();
  /** Jobs that workers take in a millisecond, as a decaying average. */
  #pace = 0;
  #seenAt = 0;
  #jumps = MAX_JUMPS;
  #stalledUntil = 0;

  constructor(readonly channel: string) {}

  update({ now, workers, inFlight }: Pick<Snapshot, 'now' | 'workers' | 'inFlight'>): void {
    const own = workers.filter((worker) => worker.channels.some((it) => it.name === this.channel));
    const before = this.queued();
    this.#offer = own[0]?.channels.find((it) => it.name === this.channel);
    this.types = new Set(this.#offer?.types);
    this.#workers = own.length;
    this.#slots = own.reduce((sum, worker) => sum + worker.slots, 0);
    this.#queued = new Map();
    const busy = new Map<number | null, number>();
    for (const { state, channel, priority, processId, jobs } of inFlight) {
      if (state === 'queued' && channel === this.channel) this.add(priority, jobs);
      busy.set(processId, (busy.get(processId) ?? 0) + jobs);
    }
    const free = own.map((worker) => worker.slots - (busy.get(worker.id) ?? 0));
    this.#busy = this.#slots - free.reduce((sum, slots) => sum + slots, 0);
    this.#freeEverywhere = Math.min(...free);
    const elapsed = Math.max(0, now.getTime() - this.#seenAt);
    const taken = Math.max(0, before - this.queued());
    this.#pace = this.#pace * Math.exp(-elapsed / MEMORY_MS) + taken / Math.max(elapsed, MEMORY_MS);
    this.#seenAt = now.getTime();
  }

  /** False if its workers have declined this job of one of their types. */
  takes(type: string, { declined }: { declined: string | null }): boolean {
    if (!declined) return true;
    const edition = this.#offer?.editions?.[this.#offer.types.indexOf(type)];
    return edition !== undefined && !parseDeclined(declined).objections.has(edition);
  }

  /** Its workers handed jobs back, so those that left the queue were no measure of their pace. */
  forgetPace(): void {
    this.#pace = 0;
    this.#queued = new Map();
  }

  /** A message has lain here for a while. If slots are free all the same, their workers are not listening. */
  noteOverdue(): void {
    if (this.#slots > this.#busy) this.#stalledUntil = this.#seenAt + STALLED_MS;
  }

  add(priority: number, jobs = 1): void {
    this.#queued.set(priority, (this.#queued.get(priority) ?? 0) + jobs);
  }

  queued(fromPriority = -Infinity): number {
    let sum = 0;
    for (const [priority, jobs] of this.#queued) if (priority >= fromPriority) sum += jobs;
    return sum;
  }

  /** How many jobs should be queued, at most, beyond those that have a slot waiting for them. */
  get depth(): number {
    return Math.max(this.#slots, Math.min(Math.floor(this.#pace * HORIZON_MS), MAX_DEPTH));
  }

  /** The bound on all that is queued, whatever overtakes or jumps. */
  get ceiling(): number {
    return 3 * (this.#slots + this.depth) + 16;
  }

  /** Slots that no running or queued job accounts for. Negative when there is a queue. */
  get idleSlots(): number {
    const free = this.#seenAt < this.#stalledUntil ? -this.ceiling : this.#slots - this.#busy;
    return free - this.queued();
  }

  /** How many more jobs of a priority fit. Those of a lower one will be overtaken, and do not count. */
  space(priority: number): number {
    const wanted = Math.max(0, this.#slots - this.#busy) + this.depth - this.queued(priority);
    return Math.max(0, Math.min(wanted, this.ceiling - this.queued()));
  }

  /**
   * Several ids share a message only when messages would be the bottleneck: while jobs are short,
   * and when a flood meets workers that all have many slots to fill.
   */
  get messageSize(): number {
    const byPace = (this.#pace * MESSAGE_MS) / this.#workers;
    const byFlood = this.idleSlots <= -this.#slots ? this.#freeEverywhere / 2 : 0;
    return Math.max(1, Math.min(Math.floor(Math.max(byPace, byFlood)), MAX_MESSAGE));
  }

  /** Whether a job that wants to go first may. Jobs that wait their turn earn the jumps, so none starves. */
  jump(wanted: boolean): boolean {
    const granted = wanted && this.#jumps > 0 && this.queued() > 0;
    this.#jumps = granted ? this.#jumps - 1 : Math.min(this.#jumps + 1, MAX_JUMPS);
    return granted;
  }
}

export class Capacities {
  #capacities = new Map<string, Capacity>();

  update(snapshot: Pick<Snapshot, 'now' | 'workers' | 'inFlight'>): void {
    const channels = new Set(
      snapshot.workers.flatMap((worker) => worker.channels.map((it) => it.name)),
    );
    this.#capacities = new Map(
      [...channels].map((name) => [name, this.#capacities.get(name) ?? new Capacity(name)]),
    );
    for (const capacity of this.#capacities.values()) capacity.update(snapshot);
  }

  get channels(): Set<string> {
    return new Set(this.#capacities.keys());
  }

  get(channel: string): Capacity | undefined {
    return this.#capacities.get(channel);
  }

  serving(type: string): Capacity[] {
    return [...this.#capacities.values()].filter((capacity) => capacity.types.has(type));
  }
}
