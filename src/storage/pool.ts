// The connection pool of one driver: it opens connections on demand, up to a limit, and ends idle ones.
//
// A general pool such as tarn lends each connection to one caller at a time. SFTP runs many calls on
// one connection, and an SMB upload counts towards the limit with a connection of its own. Tarn's
// timer for idle connections would also keep a finished command from exiting.
import { Readable } from 'node:stream';
import { StorageError } from './driver.js';
import type { Limits } from './remote.js';

export interface Connection {
  /** It has been ended or cut, or its server has fallen silent. */
  readonly lost: boolean;
  open(): Promise<void>;
  /** A busy connection keeps the process alive, and an idle one does not. */
  setBusy(busy: boolean): void;
  /** Fails the calls that are under way. */
  end(): void;
}

interface Slot<Kind> {
  connection: Kind;
  opened: Promise<void>;
  calls: number;
  /** It has been idle, so the server may have dropped it without telling us. */
  wasIdle: boolean;
  timer?: NodeJS.Timeout;
}

const IDLE_MS = 30_000;
const TRIES = 3;
// Copies can deadlock, each holding one connection and waiting for another, so waits time out.
const TIMEOUTS_IN_A_WAIT = 10;

export class Pool<Kind extends Connection> {
  readonly #slots = new Set<Slot<Kind>>();
  readonly #waiting = new Set<() => void>();
  readonly #apart = new Set<Pick<Connection, 'end'>>();
  #closed = false;

  /** With `share`, calls run concurrently on a connection, and another opens once each has that many. */
  constructor(
    private readonly limits: Limits,
    private readonly create: () => Kind,
    private readonly share?: number,
  ) {}

  /**
   * Runs a read-only operation. `look` must change nothing, because it is retried if the connection
   * turns out to be stale.
   */
  async ask<Found>(look: (connection: Kind) => Promise<Found>): Promise<Found> {
    const { slot, found } = await this.#begin(look);
    this.#release(slot);
    return found;
  }

  /**
   * Runs `look` as `ask` does, and then `act` exactly once, on the connection that has just proved
   * to work.
   */
  async change<Found>(
    look: (connection: Kind) => Promise<Found>,
    act: (connection: Kind, found: Found) => Promise<void>,
  ): Promise<void> {
    const { slot, found } = await this.#begin(look);
    await act(slot.connection, found).finally(() => this.#release(slot));
  }

  /** Waits for the first chunk, so that a file that cannot be opened fails the call and not the stream. */
  async stream(source: (connection: Kind) => AsyncGenerator<Buffer, void>): Promise<Readable> {
    const { slot, found } = await this.#begin(async (connection) => {
      const chunks = source(connection);
      return { chunks, ahead: [await chunks.next()] };
    });
    const release = () => this.#release(slot);
    return new Readable({
      read() {
        Promise.resolve(found.ahead.pop() ?? found.chunks.next()).then(
          ({ done, value }) => this.push(done ? null : value),
          (error: unknown) => this.destroy(error as Error),
        );
      },
      destroy(error, done) {
        found.chunks.return().then(release, release);
        done(error);
      },
    });
  }

  /** Counts a connection that serves only `work` towards the limit, and ends it afterwards. */
  async apart(connection: Pick<Connection, 'end'>, work: () => Promise<void>): Promise<void> {
    while (!this.#hasRoom()) {
      const idle = [...this.#slots].find(({ calls }) => calls === 0);
      if (idle) this.#drop(idle);
      else await this.#turn();
    }
    this.#apart.add(connection);
    try {
      await work();
    } finally {
      connection.end();
      this.#apart.delete(connection);
      this.#wake();
    }
  }

  close(): Promise<void> {
    this.#closed = true;
    for (const slot of this.#slots) this.#drop(slot);
    for (const connection of this.#apart) connection.end();
    for (const wake of this.#waiting) wake();
    return Promise.resolve();
  }

  async #begin<Found>(look: (connection: Kind) => Promise<Found>) {
    for (let attempt = 1; ; attempt++) {
      let slot;
      while (!(slot = this.#take())) await this.#turn();
      try {
        await slot.opened;
        return { slot, found: await look(slot.connection) };
      } catch (error) {
        const stale = slot.wasIdle && slot.connection.lost;
        this.#release(slot);
        if (!stale || attempt === TRIES) throw error;
        // Whatever cut this connection, such as a server restart, has probably cut the idle ones too.
        for (const other of this.#slots) if (other.calls === 0) this.#drop(other);
      }
    }
  }

  #take(): Slot<Kind> | undefined {
    for (const slot of this.#slots) if (slot.connection.lost) this.#drop(slot);
    const hasRoom = this.#hasRoom();
    let [slot] = [...this.#slots].sort((one, other) => one.calls - other.calls);
    if (!slot || slot.calls >= (this.share ?? 1)) {
      if (hasRoom) slot = this.#open();
      else if (!slot || this.share === undefined) return undefined;
    }
    clearTimeout(slot.timer);
    if (++slot.calls === 1) slot.connection.setBusy(true);
    return slot;
  }

  #open(): Slot<Kind> {
    const connection = this.create();
    const opened = connection.open().catch((error: unknown) => {
      connection.end();
      throw error;
    });
    const slot = { connection, opened, calls: 0, wasIdle: false };
    this.#slots.add(slot);
    return slot;
  }

  #hasRoom(): boolean {
    if (this.#closed) throw new StorageError('unavailable', 'the storage has been closed');
    return this.#slots.size + this.#apart.size < this.limits.connections;
  }

  #release(slot: Slot<Kind>): void {
    slot.calls -= 1;
    if (slot.connection.lost) this.#drop(slot);
    else if (slot.calls === 0) {
      slot.wasIdle = true;
      slot.connection.setBusy(false);
      slot.timer = setTimeout(() => this.#drop(slot), IDLE_MS).unref();
    }
    this.#wake();
  }

  #drop(slot: Slot<Kind>): void {
    clearTimeout(slot.timer);
    if (this.#slots.delete(slot)) slot.connection.end();
  }

  #wake(): void {
    const [first] = this.#waiting;
    first?.();
  }

  #turn(): Promise<void> {
    const { connections, timeoutMs } = this.limits;
    return new Promise((resolve, reject) => {
      const wake = () => {
        this.#waiting.delete(wake);
        clearTimeout(timer);
        resolve();
      };
      const timer = setTimeout(() => {
        this.#waiting.delete(wake);
        const message = `all ${connections} connections stay busy; raise the option "connections"`;
        reject(new StorageError('unavailable', message));
      }, timeoutMs * TIMEOUTS_IN_A_WAIT);
      this.#waiting.add(wake);
    });
  }
}
