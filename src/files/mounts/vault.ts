// Encrypts the credentials of mounts with the cluster's secret: AES-256-GCM, with a key from scrypt.
import { z } from 'zod';
import type { Config } from '../../core/config.js';
import { NightshiftError } from '../../core/errors.js';
import { createSecretFile, readSecretFile, secretFileIn } from '../../core/secret.js';
import { SecretKey } from '../../core/secret-key.js';
import type { Sql } from '../../db/sql.js';

const secretsSchema = z.record(z.string(), z.string());

export class Vault {
  readonly #file: string;
  #key: Promise<SecretKey> | undefined;

  constructor(
    private readonly db: Sql,
    private readonly config: Pick<Config, 'home' | 'secret'>,
  ) {
    this.#file = secretFileIn(config.home);
  }

  /**
   * Encrypts credentials, or returns null if there are none. The first use generates the cluster's
   * secret, unless one is set.
   */
  async seal(secrets: Record<string, string>): Promise<string | null> {
    if (Object.keys(secrets).length === 0) return null;
    const key = (await this.#readKey()) ?? (await this.#generate());
    return key.seal(JSON.stringify(secrets));
  }

  async unseal(sealed: string | null): Promise<Record<string, string>> {
    if (sealed === null) return {};
    const key = await this.#readKey();
    if (!key?.fits(sealed)) throw new NightshiftError(this.#differs(key));
    try {
      return secretsSchema.parse(JSON.parse(key.open(sealed)));
    } catch {
      throw new NightshiftError("the mount's stored credentials are damaged; give them again");
    }
  }

  /** Why this process cannot open all the credentials that are stored, or null if it can. */
  async mismatch(sql = this.db): Promise<string | null> {
    const { rows } = await sql.query<{ fingerprint: string }>(
      `SELECT DISTINCT split_part(sealed, '.', 1) AS fingerprint FROM nightshift.mounts WHERE sealed IS NOT NULL`,
    );
    if (rows.length === 0) return null;
    const key = await this.#readKey();
    return rows.every((row) => row.fingerprint === key?.fingerprint) ? null : this.#differs(key);
  }

  #differs(key: SecretKey | undefined): string {
    const source = this.config.secret ? 'NIGHTSHIFT_SECRET' : `the secret in ${this.#file}`;
    const fault = key
      ? `${source} is not the one that encrypted the mounts' credentials`
      : `the mounts' credentials are encrypted, and there is no secret in ${this.#file}`;
    return `${fault}; set NIGHTSHIFT_SECRET to the cluster's secret`;
  }

  async #readKey(): Promise<SecretKey | undefined> {
    if (this.#key) return this.#key;
    const secret = this.config.secret ?? readSecretFile(this.config.home);
    return secret ? (this.#key = SecretKey.derive(secret, 'mounts')) : undefined;
  }

  async #generate(): Promise<SecretKey> {
    const secret = await createSecretFile(this.config.home);
    return (this.#key ??= SecretKey.derive(secret, 'mounts'));
  }
}
