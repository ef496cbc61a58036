// This process's place in the cluster: it is alive while its session holds its lock and its heart beats.
import { once } from 'node:events';
import { hostname } from 'node:os';
import { Worker as Thread } from 'node:worker_threads';
import { pause, settlesWithin } from '../core/clock.js';
import { Emitter } from '../core/emitter.js';
import { errorMessage } from '../core/errors.js';
import type { Log } from '../core/log.js';
import { packageVersion } from '../core/package.js';
import { shippedText } from '../core/shipped.js';
import { HEARTBEAT_MS, RECONNECT_MS, RESTART_GRACE_MS } from '../core/timings.js';
import type { Database } from '../db/database.js';
import { PLAN_ONCE, refuseTransactionPooler, Session } from '../db/session.js';
import type { Sql } from '../db/sql.js';
import {
  recordHeartbeat,
  recordOffer,
  registerProcess,
  removeProcess,
  resumeProcess,
  type Offer,
} from '../ledger/processes.js';
import { PROCESS_CHANNEL } from '../ledger/signals.js';
import type { HeartbeatData } from './heartbeat.js';

/** Emits `lost`, `regained` and each `ProcessSignal` that is sent to it, in the scope `presence`. */
export class Presence extends Emitter {
  readonly name = `${hostname()}:${process.pid}`;
  /** Undefined while there is no session. */
  current: { id: number; session: Session } | undefined;

  readonly #closed = new AbortController();
  readonly #sharedId = new Int32Array(new SharedArrayBuffer(4));
  #joined: Promise<number> | undefined;
  #offer: Offer | undefined;
  #thread: Thread | undefined;
  #regainedAt = -Infinity;

  constructor(
    private readonly db: Database,
    private readonly log: Log,
  ) {
    super();
  }

  get sessionName(): string {
    return this.db.sessionName;
  }

  /** False during an outage and just after, when the others may still be reconnecting. */
  get settled(): boolean {
    return this.current !== undefined && performance.now() - this.#regainedAt > RESTART_GRACE_MS;
  }

  /** Joins on first use. A process that was declared dead comes back under a new id. */
  async id(): Promise<number> {
    this.#joined ??= this.#join().catch((error: unknown) => {
      this.#joined = undefined;
      throw error;
    });
    const first = await this.#joined;
    return this.current?.id ?? first;
  }

  /** Says what this process does, now and whenever it has to join again. */
  async offer(offer: Offer, sql: Sql = this.db): Promise<void> {
    this.#offer = offer;
    await recordOffer(sql, await this.id(), offer);
  }

  async close(): Promise<void> {
    this.#closed.abort();
    await this.#joined?.catch(() => undefined);
    const { current } = this;
    if (current) await settlesWithin(1000, removeProcess(current.session, current.id));
    await Promise.all([current?.session.close(), this.#thread?.terminate()]);
  }

  async #join(): Promise<number> {
    const connection = await this.db.connection();
    await refuseTransactionPooler(connection);
    const current = await this.#connect(undefined);
    const workerData: HeartbeatData = { connection, processId: this.#sharedId };
    // From its text, which has the driver in it, because a bundle has no file to start it from.
    this.#thread = new Thread(shippedText('dist/scheduler/heartbeat.js'), {
      eval: true,
      workerData,
      execArgv: [],
    });
    this.#thread.on('error', (err) => this.log.error({ err }, 'heartbeats have stopped')).unref();
    void this.#stay(current);
    return current.id;
  }

  async #connect(formerId: number | undefined): Promise<{ id: number; session: Session }> {
    const session = await Session.open(await this.db.connection());
    try {
      await session.query(PLAN_ONCE);
      const resumed = formerId !== undefined && (await resumeProcess(session, formerId));
      const id = resumed
        ? formerId
        : await registerProcess(session, {
            name: this.name,
            version: packageVersion(),
            sessionName: this.sessionName,
          });
      await session.listen(PROCESS_CHANNEL, (payload) => {
        const [addressee, signal = ''] = payload.split(' ');
        if (addressee === String(id)) this.emit('presence', signal);
      });
      if (this.#offer) await recordOffer(session, id, this.#offer);
      Atomics.store(this.#sharedId, 0, id);
      return (this.current = { id, session });
    } catch (error) {
      await session.close();
      throw error;
    }
  }

  async #stay(first: { id: number; session: Session }): Promise<void> {
    for (
      let current: typeof first | undefined = first;
      current;
      current = await this.#reconnect(current.id)
    ) {
      const { id, session } = current;
      const { lost } = session;
      // The thread covers a busy handler. This covers a server with no room for the thread's connection.
      const beat = () => void recordHeartbeat(session, id).catch(() => undefined);
      const beating = setInterval(beat, 2 * HEARTBEAT_MS).unref();
      if (!lost.aborted) await once(lost, 'abort');
      clearInterval(beating);
      this.current = undefined;
      Atomics.store(this.#sharedId, 0, 0);
      if (this.#closed.signal.aborted) return;
      this.log.warn(`lost the database session (${errorMessage(lost.reason)}); reconnecting`);
      this.emit('presence', 'lost');
      this.db.dropConnections();
    }
  }

  async #reconnect(formerId: number): Promise<{ id: number; session: Session } | undefined> {
    const closed = () => this.#closed.signal.aborted;
    while (!closed()) {
      const current = await this.#connect(formerId).catch(() =>
        pause(RECONNECT_MS, this.#closed.signal),
      );
      if (!current) continue;
      if (closed()) return current.session.close().then(() => undefined);
      this.#regainedAt = performance.now();
      this.log.info('the database session is back');
      this.emit('presence', 'regained');
      return current;
    }
    return undefined;
  }
}
