// Encrypts the credentials of mounts with the cluster's secret: AES-256-GCM, with a key from scrypt.
import { createCipheriv, createDecipheriv, randomBytes, scrypt } from 'node:crypto';
import { promisify } from 'node:util';
import { z } from 'zod';
import type { Config } from '../../core/config.js';
import { NightshiftError } from '../../core/errors.js';
import { createSecretFile, readSecretFile, secretFileIn } from '../../core/secret.js';
import type { Sql } from '../../db/sql.js';

interface Key {
  bytes: Buffer;
  fingerprint: string;
}

const CIPHER = 'aes-256-gcm';
const SALT = 'nightshift mount credentials 1';
const secretsSchema = z.record(z.string(), z.string());

/** A sealed value is `FINGERPRINT.NONCE.TAG.CIPHERTEXT`, each part in base64url. */
export class Vault {
  readonly #file: string;
  #key: Promise<Key> | undefined;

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
    const nonce = randomBytes(12);
    const cipher = createCipheriv(CIPHER, key.bytes, nonce);
    const text = Buffer.concat([cipher.update(JSON.stringify(secrets)), cipher.final()]);
    const parts = [nonce, cipher.getAuthTag(), text].map((it) => it.toString('base64url'));
    return [key.fingerprint, ...parts].join('.');
  }

  async unseal(sealed: string | null): Promise<Record<string, string>> {
    if (sealed === null) return {};
    const key = await this.#readKey();
    const [fingerprint, ...parts] = sealed.split('.');
    if (!key || key.fingerprint !== fingerprint) throw new NightshiftError(this.#differs(key));
    const part = (index: number) => Buffer.from(parts[index] ?? '', 'base64url');
    try {
      const cipher = createDecipheriv(CIPHER, key.bytes, part(0), { authTagLength: 16 });
      cipher.setAuthTag(part(1));
      const text = Buffer.concat([cipher.update(part(2)), cipher.final()]).toString();
      return secretsSchema.parse(JSON.parse(text));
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

  #differs(key: Key | undefined): string {
    const source = this.config.secret ? 'NIGHTSHIFT_SECRET' : `the secret in ${this.#file}`;
    const fault = key
      ? `${source} is not the one that encrypted the mounts' credentials`
      : `the mounts' credentials are encrypted, and there is no secret in ${this.#file}`;
    return `${fault}; set NIGHTSHIFT_SECRET to the cluster's secret`;
  }

  async #readKey(): Promise<Key | undefined> {
    if (this.#key) return this.#key;
    const secret = this.config.secret ?? readSecretFile(this.config.home);
    return secret ? (this.#key = derive(secret)) : undefined;
  }

  async #generate(): Promise<Key> {
    const secret = await createSecretFile(this.config.home);
    return (this.#key ??= derive(secret));
  }
}

async function derive(secret: string): Promise<Key> {
  const derived = await promisify<string, string, number, Buffer>(scrypt)(secret, SALT, 41);
  const fingerprint = derived.subarray(32).toString('base64url');
  return { bytes: derived.subarray(0, 32), fingerprint };
}
