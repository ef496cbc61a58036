// The drivers of this process: one for each storage, so that its connections are shared and limited.
import type { Config } from '../core/config.js';
import { errorMessage, quote } from '../core/errors.js';
import { proposeAgreement } from '../db/agreements.js';
import type { Database } from '../db/database.js';
import type { Backends } from '../storage/backends.js';
import { StorageError, type Driver } from '../storage/driver.js';
import { openDriver } from '../storage/open.js';
import { mountsLeadingTo } from './mounts/read.js';
import { Vault } from './mounts/vault.js';
import { fillIn, keyOf, type Access, type Place } from './place.js';

/** How many drivers are cached. A mount whose options have `$user` needs one for each user. */
const MAX_KEPT = 1000;

export class Drivers {
  readonly vault: Vault;
  readonly #open = new Map<string, Promise<Driver>>();

  constructor(
    private readonly db: Database,
    private readonly config: Pick<Config, 'home' | 'data' | 'secret'>,
    readonly backends: Backends,
  ) {
    this.vault = new Vault(db, config);
  }

  async of(place: Place): Promise<Driver> {
    // Local drivers are not cached. They hold no connection, and a new one notices if the folder
    // was replaced.
    if (place.backend === 'local') return this.open(place, {});
    const access = place.access ?? (await this.#accessTo(place));
    const key = JSON.stringify([keyOf(place), access.settings, access.sealed]);
    let driver = this.#open.get(key);
    if (!driver) {
      driver = this.#unseal(access).then((more) => this.open(place, more));
      driver.catch(() => this.#open.delete(key));
      // A failure to preload is ignored here, because `open` will hit it again and report it.
      void this.backends
        .find(place.backend)
        ?.preload?.()
        .catch(() => undefined);
    }
    this.#keep(key, driver);
    return driver;
  }

  /**
   * Opens an uncached driver, which the caller must close. `more` holds its settings and secrets.
   */
  async open({ backend: id, options }: Place, more: Record<string, string>): Promise<Driver> {
    const backend = this.backends.find(id);
    if (!backend) {
      const message = `this process has no driver for the backend ${quote(id)}; load its app with --app`;
      throw new StorageError('unavailable', message);
    }
    return openDriver(
      backend,
      { ...more, ...options },
      {
        ownFolders: [this.config.home, this.config.data],
        pin: (name, value) => proposeAgreement(this.db, `pin ${id} ${name}`, value),
      },
    );
  }

  async close(): Promise<void> {
    await Promise.allSettled([...this.#open.values()].map(async (it) => (await it).close?.()));
  }

  /**
   * Evicts the least recently used driver without closing it: it may still be in use, and its idle
   * connections close by themselves.
   */
  #keep(key: string, driver: Promise<Driver>): void {
    this.#open.delete(key);
    this.#open.set(key, driver);
    const [oldest] = this.#open.keys();
    if (oldest !== undefined && this.#open.size > MAX_KEPT) this.#open.delete(oldest);
  }

  async #accessTo(place: Place): Promise<Access> {
    const [mount] = await mountsLeadingTo(this.db, place);
    if (mount?.access) return mount.access;
    throw new StorageError('unavailable', 'no mount leads to this storage any more');
  }

  async #unseal({ settings, sealed, uid }: Access): Promise<Record<string, string>> {
    const secrets = await this.vault.unseal(sealed).catch((error: unknown) => {
      throw new StorageError('unavailable', errorMessage(error));
    });
    return fillIn({ ...settings, ...secrets }, uid);
  }
}
