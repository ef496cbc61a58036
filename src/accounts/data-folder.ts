// The data folder, which holds the users' own files. A marker file in it lets each process verify
// that it has mounted the same folder as the rest of the cluster.
import { randomUUID } from 'node:crypto';
import { existsSync } from 'node:fs';
import { mkdir, readdir, readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { errorCode, errorMessage, NightshiftError } from '../core/errors.js';
import { proposeAgreement, readAgreement } from '../db/agreements.js';
import type { Database } from '../db/database.js';

const MARKER = '.nightshift-data';
const AGREEMENT = 'data_folder';

export class DataFolder {
  #agreed: string | undefined;

  constructor(
    private readonly db: Database,
    private readonly path: string,
  ) {}

  of(uid: string): string {
    return join(this.path, uid);
  }

  filesOf(uid: string): string {
    return join(this.of(uid), 'files');
  }

  /**
   * The users who have a folder called `name` beside their `files`, including users who were
   * removed.
   */
  async usersWith(name: string): Promise<string[]> {
    const uids = existsSync(this.path) ? await readdir(this.path).catch(this.#cannot('read')) : [];
    return uids.filter((uid) => existsSync(join(this.of(uid), name)));
  }

  /** Why this is not the cluster's data folder. Null if it is, or if the cluster has none yet. */
  async mismatch(): Promise<string | null> {
    this.#agreed ??= await readAgreement(this.db, AGREEMENT);
    if (this.#agreed === undefined) return null;
    const found = await this.#readMarker();
    if (found === this.#agreed) return null;
    const fault = found === null ? 'is missing' : 'belongs to another cluster';
    return `${this.path} is not this cluster's data folder: its file ${MARKER} ${fault} (it should hold ${this.#agreed}); mount the data volume there or set NIGHTSHIFT_DATA`;
  }

  /** Makes a user's folder. The first one makes this the cluster's data folder. */
  async prepareFor(uid: string): Promise<void> {
    await this.#claim();
    const mismatch = await this.mismatch();
    if (mismatch) throw new NightshiftError(mismatch);
    await mkdir(this.filesOf(uid), { recursive: true }).catch(this.#cannot('write to'));
  }

  async #claim(): Promise<void> {
    if ((await readAgreement(this.db, AGREEMENT)) !== undefined) return;
    // If two processes race, the second waits on the first's uncommitted row, so only the winner
    // writes a marker.
    await this.db.briefTransaction(async (tx) => {
      const existing = await this.#readMarker();
      const id = existing ?? randomUUID();
      if ((await proposeAgreement(tx, AGREEMENT, id)) !== id || existing !== null) return;
      await mkdir(this.path, { recursive: true })
        .then(() => writeFile(join(this.path, MARKER), `${id}\n`, { flush: true }))
        .catch(this.#cannot('write to'));
    });
  }

  async #readMarker(): Promise<string | null> {
    try {
      return (await readFile(join(this.path, MARKER), 'utf8')).trim() || null;
    } catch (error) {
      return errorCode(error) === 'ENOENT' ? null : this.#cannot('read')(error);
    }
  }

  #cannot(verb: string) {
    return (error: unknown): never => {
      throw new NightshiftError(
        `cannot ${verb} the data folder ${this.path}: ${errorMessage(error)}; check NIGHTSHIFT_DATA`,
      );
    };
  }
}
