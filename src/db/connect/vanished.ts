// Notices that one of several hosts has vanished in the middle of a statement.
//
// A machine that loses its power or its network closes no connection, and the system gives up on
// one only after a quarter of an hour. The other host has long been promoted by then.
import { errorCode } from '../../core/errors.js';
import { clientClass, type RoutedClient } from './client.js';
import { UNREACHABLE } from './search.js';
import { keyOf, type Host, type Target } from './target.js';

/** A host is asked for a new connection when a statement has had no answer for this long, or twice that. */
const LOOK_MS = 3000;

export class VanishedHosts {
  /** Each open client, and how much it had read if it was waiting at the last look. */
  readonly #clients = new Map<RoutedClient, number | undefined>();
  readonly #probes = new Map<string, RoutedClient>();
  #timer: NodeJS.Timeout | undefined;

  constructor(private readonly target: Target) {}

  /** Destroys the client if its host vanishes. It must be connected. */
  watch(client: RoutedClient): void {
    if (this.target.hosts.filter((host) => !host.guessed).length < 2) return;
    this.#clients.set(client, undefined);
    this.#timer ??= setInterval(() => this.#look(), LOOK_MS).unref();
    client.once('end', () => {
      this.#clients.delete(client);
      if (this.#clients.size > 0) return;
      clearInterval(this.#timer);
      this.#timer = undefined;
      for (const probe of this.#probes.values()) probe.destroy();
    });
  }

  #look(): void {
    for (const [client, before] of this.#clients) {
      const now = client.waitingAt;
      this.#clients.set(client, now);
      if (now !== undefined && now === before && client.reached)
        void this.#probe(client.reached.host);
    }
  }

  async #probe(host: Host): Promise<void> {
    const key = keyOf(host);
    if (this.#probes.has(key)) return;
    const probe = new (clientClass())(this.target, { only: host }).on('error', () => undefined);
    this.#probes.set(key, probe);
    try {
      await probe.connect();
      await probe.end();
    } catch (error) {
      // A server that refuses the connection in its own words is still there.
      if (errorCode(error) !== UNREACHABLE) return;
      for (const client of this.#clients.keys())
        if (client.reached && keyOf(client.reached.host) === key) client.destroy();
    } finally {
      this.#probes.delete(key);
    }
  }
}
