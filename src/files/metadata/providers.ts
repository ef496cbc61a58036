// The providers and keys that the apps of one process have registered.
import type { Listener } from '../../core/emitter.js';
import { InvalidInputError } from '../../core/errors.js';
import {
  checkProvider,
  EVENTS,
  toTerms,
  type EventName,
  type MetadataProvider,
  type Subscriber,
  type Terms,
} from './provider.js';
import type { KeyOptions } from './values.js';

export const SCOPE = 'metadata';
const PLAIN = '(listeners)';

export class Providers {
  readonly keys = new Map<string, KeyOptions>();
  readonly #terms = new Map<string, Terms>();
  readonly #owners = new WeakMap<Listener, string>();
  readonly #unnamed = new Map<string, number>();

  constructor(private readonly listen: (event: EventName, listener: Listener) => void) {}

  add(appId: string, provider: MetadataProvider): void {
    checkProvider(provider);
    for (const [key, options] of Object.entries(provider.keys ?? {})) this.#declare(key, options);
    if (!provider.live && !provider.background) return;
    const id = provider.id === undefined ? this.#nextId(appId) : `${appId}/${provider.id}`;
    if (this.#terms.has(id))
      throw new InvalidInputError(`app.metadata: there is already a provider "${id}"`);
    this.#terms.set(id, toTerms(id, provider));
    for (const event of EVENTS) {
      const listener = provider[event]?.bind(provider);
      if (!listener) continue;
      this.#owners.set(listener, id);
      this.listen(event, listener);
    }
  }

  /**
   * Registers a listener that was added with `app.listen`. All such listeners of one app count as
   * one provider for every type of file.
   */
  adopt(appId: string, listener: Listener): void {
    if (this.#owners.has(listener)) return;
    const id = `${appId}/${PLAIN}`;
    this.#terms.set(id, toTerms(id, {}));
    this.#owners.set(listener, id);
  }

  /** The providers that have a listener now, in the order in which they were registered. */
  list(listenersOf: (event: EventName) => Listener[]): Subscriber[] {
    const of = (id: string, event: EventName) =>
      listenersOf(event)
        .filter((it) => (this.#owners.get(it) ?? PLAIN) === id)
        .map(
          (it) =>
            (given: unknown): unknown =>
              Reflect.apply(it, undefined, [given]),
        );
    return [...this.#terms.values(), toTerms(PLAIN, {})]
      .map((it) => ({ ...it, live: of(it.id, 'live'), background: of(it.id, 'background') }))
      .filter(({ live, background }) => live.length + background.length > 0);
  }

  #nextId(appId: string): string {
    const place = (this.#unnamed.get(appId) ?? 0) + 1;
    this.#unnamed.set(appId, place);
    return place === 1 ? appId : `${appId}/${place}`;
  }

  #declare(key: string, options: KeyOptions): void {
    const earlier = this.keys.get(key);
    if (earlier && earlier.type !== options.type)
      throw new InvalidInputError(`metadata key "${key}" is already declared as ${earlier.type}`);
    // A declaration never turns indexing off, so an index that an operator has asked for survives a
    // restart.
    const indexed = options.indexed === true ? true : earlier?.indexed;
    this.keys.set(key, { ...earlier, ...options, indexed });
  }
}
