// Makes the lasting connections to Redis, and keeps them with the primary when that changes.
import { connect, Socket } from 'node:net';
import { connect as connectTls } from 'node:tls';
import type { Redis, RedisOptions } from 'ioredis';
import { errorMessage } from '../../core/errors.js';
import type { Address, RedisUrl } from '../../core/redis-url.js';
import { ignore } from '../backend.js';
import { ioredis } from '../libraries.js';
import type { Locator } from './locator.js';
import { optionsFor, placeOf } from './options.js';

/** A former primary that is frozen, or has not been told yet, gives no error to notice it by. */
const LOOK_AGAIN_MS = 3000;

export class Clients {
  /** Where each socket of the connector's leads. */
  readonly #places = new Map<Socket, string>();
  readonly #timer: NodeJS.Timeout | undefined;

  /** `first` is what `locator` has just found. */
  constructor(
    private readonly url: RedisUrl,
    private readonly locator: Locator,
    private readonly first: Address,
  ) {
    if (locator.canMove)
      this.#timer = setInterval(() => void this.#find().catch(ignore), LOOK_AGAIN_MS).unref();
  }

  create(options: RedisOptions): Redis {
    // The connector also reads the files anew, and client certificates are renewed while a process runs.
    const needsConnector = this.locator.canMove || this.url.tls?.cert !== undefined;
    return new ioredis.Redis({
      ...optionsFor(this.url, this.first),
      ...(needsConnector && { Connector: connectorBy(() => this.#connect()) }),
      replyMapping: 'legacy',
      ...options,
    }).on('error', ignore);
  }

  close(): void {
    clearInterval(this.#timer);
  }

  async #find(): Promise<Address> {
    const address = await this.locator.find();
    for (const [socket, place] of this.#places) if (place !== placeOf(address)) socket.destroy();
    return address;
  }

  async #connect(): Promise<Socket> {
    const address = await this.#find();
    const { tls, family } = optionsFor(this.url, address);
    const socket = tls ? connectTls({ ...address, ...tls }) : connect({ ...address, family });
    this.#places.set(socket, placeOf(address));
    return socket.once('close', () => this.#places.delete(socket));
  }
}

function connectorBy(open: () => Promise<Socket>): RedisOptions['Connector'] {
  return class extends ioredis.AbstractConnector {
    constructor() {
      super(500);
    }

    // If this rejected, ioredis would give up for good. After a broken socket it tries again.
    async connect(): Promise<Socket> {
      this.connecting = true;
      this.firstError = undefined;
      const socket = await open().catch((error: unknown) => {
        this.firstError = new Error(errorMessage(error));
        return new Socket().destroy();
      });
      socket.on('error', (error) => (this.firstError ??= error));
      this.stream = socket;
      if (this.connecting as boolean) return socket;
      socket.destroy();
      throw new Error('Connection is closed.');
    }
  };
}
