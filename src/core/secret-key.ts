// The key that encrypts sensitive arguments, and where a process gets it from.
import { createCipheriv, createDecipheriv, createHmac, randomBytes, scrypt } from 'node:crypto';
import { promisify } from 'node:util';
import type { Config } from './config.js';
import { InvalidInputError } from './errors.js';
import { createSecretFile, readSecretFile } from './secret.js';

const CIPHER = 'aes-256-gcm';
const SALT = 'nightshift sensitive arguments 1';
/** 32 to encrypt with, 32 to hash with, and 6 for the fingerprint. */
const KEY_BYTES = 70;

/** A sealed value is `FINGERPRINT.NONCE.TAG.CIPHERTEXT`, each part in base64url. */
export class SecretKey {
  /** Tells which key sealed a value. It comes from scrypt too, so it is no shortcut to the secret. */
  readonly fingerprint: string;
  readonly #bytes: Buffer;

  constructor(bytes = randomBytes(KEY_BYTES)) {
    this.#bytes = bytes;
    this.fingerprint = bytes.subarray(64).toString('base64url');
  }

  /** The value opens only for the same `context`. */
  seal(text: string, context: string): string {
    const nonce = randomBytes(12);
    const cipher = createCipheriv(CIPHER, this.#bytes.subarray(0, 32), nonce);
    cipher.setAAD(Buffer.from(context));
    const body = Buffer.concat([cipher.update(text), cipher.final()]);
    const parts = [nonce, cipher.getAuthTag(), body].map((it) => it.toString('base64url'));
    return [this.fingerprint, ...parts].join('.');
  }

  fits(sealed: string): boolean {
    return sealed.startsWith(`${this.fingerprint}.`);
  }

  /** It throws if the value has been altered. */
  open(sealed: string, context: string): string {
    const parts = sealed.split('.');
    const part = (index: number) => Buffer.from(parts[index] ?? '', 'base64url');
    const key = this.#bytes.subarray(0, 32);
    const cipher = createDecipheriv(CIPHER, key, part(1), { authTagLength: 16 });
    cipher.setAAD(Buffer.from(context)).setAuthTag(part(2));
    return Buffer.concat([cipher.update(part(3)), cipher.final()]).toString();
  }

  /** Equal for equal texts, and of no use for guessing them without the key. */
  hash(text: string): string {
    return createHmac('sha256', this.#bytes.subarray(32, 64)).update(text).digest('base64url');
  }
}

export interface KeySource {
  /** Undefined if this process has no secret. */
  find(): Promise<SecretKey | undefined>;
  /** For an add of this type, which is refused without it. */
  require(type: string): Promise<SecretKey>;
}

/**
 * All processes on the embedded database share a home folder, so there the secret can be a file in it.
 * Anywhere else each machine would make a secret of its own, and could not read the others' jobs.
 */
export function keySourceFor(
  { home, databaseUrl }: Pick<Config, 'home' | 'databaseUrl'>,
  secret: () => string | undefined,
): KeySource {
  const isEmbedded = databaseUrl === 'embedded';
  let key: Promise<SecretKey> | undefined;
  const find = async () => {
    const text = key ? undefined : (secret() ?? (isEmbedded ? readSecretFile(home) : undefined));
    return (key ??= text === undefined ? undefined : derive(text));
  };
  return {
    find,
    async require(type) {
      const found = await find();
      if (found) return found;
      if (isEmbedded) return (key ??= createSecretFile(home).then(derive));
      throw new InvalidInputError(
        `${type} has sensitive arguments, and there is no secret to encrypt them with; set NIGHTSHIFT_SECRET or the option "secret" to the one that the workers have`,
      );
    },
  };
}

async function derive(secret: string): Promise<SecretKey> {
  const bytes = promisify<string, string, number, Buffer<ArrayBuffer>>(scrypt);
  return new SecretKey(await bytes(secret, SALT, KEY_BYTES));
}
