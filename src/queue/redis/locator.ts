// Finds the one server that holds Nightshift's keys now: by asking sentinels, or the nodes of a cluster.
//
// In a cluster all the keys share a slot, so one ordinary connection serves there too. The clients
// that ioredis has for sentinels and clusters are not used: the first relies on INFO to notice a
// replica, and the second connects to every node, and can hang in a blocking call after a failover.
import type { Redis } from 'ioredis';
import { errorMessage, InvalidInputError } from '../../core/errors.js';
import type { Address, RedisUrl } from '../../core/redis-url.js';
import { ioredis } from '../libraries.js';
import { ask } from './ask.js';
import { optionsFor, placeOf } from './options.js';

type Node = [host: string | null, port: number, id?: string, more?: string[]];
type Slots = [first: number, last: number, primary: Node, ...replicas: Node[]];

/** For sentinels that have TLS where their servers have none. */
const TLS = { verify: true };

export class Locator {
  /** For a plain URL this is known only once its server has answered. */
  #kind: 'single' | 'sentinel' | 'cluster' | undefined;
  /** Those to ask, in order. One that has failed to answer goes to the end. */
  #informants: Address[];
  #search: Promise<Address> | undefined;

  constructor(
    private readonly url: RedisUrl,
    private readonly clusterId: string,
    private readonly signal?: AbortSignal,
  ) {
    this.#kind = url.kind === 'plain' ? undefined : url.kind;
    this.#informants = url.addresses;
  }

  /** This and `canMove` hold once `find` has succeeded. */
  get prefix(): string {
    // The id keeps two installations that share a Redis from taking each other's messages.
    const isTagged = this.#kind === 'cluster' || this.url.hashTag;
    return isTagged ? `nightshift:{${this.clusterId}}` : `nightshift:${this.clusterId}`;
  }

  get canMove(): boolean {
    return this.#kind !== 'single';
  }

  find(): Promise<Address> {
    return (this.#search ??= this.#find().finally(() => (this.#search = undefined)));
  }

  async #find(): Promise<Address> {
    this.#kind ??= await this.#recognise();
    if (this.#kind === 'single') return this.url.addresses[0];
    const failures = [];
    for (const informant of this.#informants) {
      try {
        return await (this.#kind === 'cluster'
          ? this.#askNode(informant)
          : this.#askSentinel(informant));
      } catch (error) {
        failures.push(`${placeOf(informant)}: ${errorMessage(error)}`);
        this.#informants = [...this.#informants.filter((it) => it !== informant), informant];
      }
    }
    throw new Error(failures.join('; '));
  }

  async #recognise(): Promise<'single' | 'cluster'> {
    const [address] = this.url.addresses;
    const question = async (redis: Redis) => {
      // Every user may say HELLO. A server that is too old for it, or a proxy, counts as a single one.
      const about: unknown = await redis.call('HELLO').catch(() => []);
      const mode = field(about, 'mode');
      if (mode !== 'sentinel') return { mode };
      const watched: unknown = await redis.call('SENTINEL', 'MASTERS').catch(() => []);
      return { mode, name: Array.isArray(watched) ? field(watched[0], 'name') : undefined };
    };
    const options = { ...optionsFor(this.url, address), db: 0 };
    const { mode, name = 'NAME' } = await ask(options, question, this.signal);
    if (mode === 'sentinel') {
      const scheme = this.url.tls ? 'rediss' : 'redis';
      throw new InvalidInputError(
        `it is a sentinel, so write ${scheme}+sentinel://${placeOf(address)}/${name}, and list the other sentinels after commas`,
      );
    }
    if (mode !== 'cluster') return 'single';
    if (this.url.db !== 0)
      throw new InvalidInputError('it is a cluster, which has only the database 0');
    return 'cluster';
  }

  async #askNode(node: Address): Promise<Address> {
    const question = (redis: Redis) => redis.call('CLUSTER', 'SLOTS') as Promise<Slots[]>;
    const ranges = await ask(optionsFor(this.url, node), question, this.signal);
    const addressOf = ([host, port, , more]: Node): Address => ({
      // With no address, a node is where the one that was asked is.
      host: (this.url.tls && field(more, 'hostname')) ?? (host && host !== '?' ? host : node.host),
      port,
    });
    const known = [node, ...ranges.flatMap(([, , ...nodes]) => nodes.map(addressOf))];
    const all = [...known, ...this.url.addresses];
    this.#informants = [...new Map(all.map((it) => [placeOf(it), it])).values()];

    const slot = new ioredis.Command('get', [this.prefix]).getSlot();
    const range = ranges.find(([first, last]) => first <= slot && slot <= last);
    if (!range) throw new Error(`no node of the cluster serves the slot ${slot}`);
    return addressOf(range[2]);
  }

  async #askSentinel(address: Address): Promise<Address> {
    const { name = '', username, password, tls } = this.url.sentinel ?? {};
    const usual = optionsFor(
      { ...this.url, db: 0, tls: tls ? (this.url.tls ?? TLS) : undefined },
      address,
    );
    const question = (redis: Redis) =>
      redis.call('SENTINEL', 'GET-MASTER-ADDR-BY-NAME', name) as Promise<[string, string] | null>;
    const found = await ask({ ...usual, username, password }, question, this.signal).catch(
      (error: unknown) => {
        // Sentinels often have the same password as the servers, and as often none.
        if (password !== undefined || !errorMessage(error).includes('NOAUTH')) throw error;
        return ask(usual, question, this.signal).catch((again: unknown) => {
          if (!/NOAUTH|WRONGPASS/.test(errorMessage(again))) throw again;
          throw new Error(
            'NOAUTH the sentinel asks for a password (give it with ?sentinelPassword=)',
          );
        });
      },
    );
    if (!found) throw new Error(`the sentinel watches no primary named "${name}"`);
    return { host: found[0], port: Number(found[1]) };
  }
}

/** From an answer that lists names and values in turn. */
function field(answer: unknown, name: string): string | undefined {
  const list: unknown[] = Array.isArray(answer) ? answer : [];
  const value = list.find((_, index) => index % 2 === 1 && list[index - 1] === name);
  return typeof value === 'string' && value !== '' ? value : undefined;
}
