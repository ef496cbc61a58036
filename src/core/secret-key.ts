// Keys that are derived from the cluster's secret, and where a process gets the one for sensitive arguments.
import { createCipheriv, createDecipheriv, createHmac, randomBytes, scrypt } from 'node:crypto';
import { promisify } from 'node:util';
import type { Config } from './config.js';
import { InvalidInputError } from './errors.js';
import { createSecretFile, readSecretFile } from './secret.js';

const CIPHER = 'aes-256-gcm';

/** Each use has a key of its own. The sizes, in bytes, are part of what is stored, and must not change. */
const USES = {
  arguments: { salt: 'nightshift sensitive arguments 1', hashing: 32, fingerprint: 6 },
  mounts: { salt: 'nightshift mount credentials 1', hashing: 0, fingerprint: 9 },
};

/** A sealed value is `FINGERPRINT.NONCE.TAG.CIPHERTEXT`, each part in base64url. */
export class SecretKey {
  /** Tells which key sealed a value. It comes from scrypt too, so it is no shortcut to the secret. */
  readonly fingerprint: string;
  readonly #cipherKey: Buffer;
  readonly #hashKey: Buffer;

  private constructor(bytes: Buffer, hashing: number) {
    this.#cipherKey = bytes.subarray(0, 32);
    this.#hashKey = bytes.subarray(32, 32 + hashing);
    this.fingerprint = bytes.subarray(32 + hashing).toString('base64url');
  }

  static async derive(secret: string, use: keyof typeof USES): Promise<SecretKey> {
    const { salt, hashing, fingerprint } = USES[use];
    const stretch = promisify<string, string, number, Buffer<ArrayBuffer>>(scrypt);
    return new SecretKey(await stretch(secret, salt, 32 + hashing + fingerprint), hashing);
  }

  static random(): SecretKey {
    const { hashing, fingerprint } = USES.arguments;
    return new SecretKey(randomBytes(32 + hashing + fingerprint), hashing);
  }

  /** The value opens only for the same `context`. */
  seal(text: string, context = ''): string {
    const nonce = randomBytes(12);
    const cipher = createCipheriv(CIPHER, this.#cipherKey, nonce);
    cipher.setAAD(Buffer.from(context));
    const body = Buffer.concat([cipher.update(text), cipher.final()]);
    const parts = [nonce, cipher.getAuthTag(), body].map((it) => it.toString('base64url'));
    return [this.fingerprint, ...parts].join('.');
  }

  fits(sealed: string): boolean {
    return sealed.startsWith(`${this.fingerprint}.`);
  }

  /** It throws if the value has been altered. */
  open(sealed: string, context = ''): string {
    const parts = sealed.split('.');
    const part = (index: number) => Buffer.from(parts[index] ?? '', 'base64url');
    const cipher = createDecipheriv(CIPHER, this.#cipherKey, part(1), { authTagLength: 16 });
    cipher.setAAD(Buffer.from(context)).setAuthTag(part(2));
    return Buffer.concat([cipher.update(part(3)), cipher.final()]).toString();
  }

  /** Equal for equal texts, and of no use for guessing them without the key. */
  hash(text: string): string {
    return createHmac('sha256', this.#hashKey).update(text).digest('base64url');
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

function derive(secret: string): Promise<SecretKey> {
  return SecretKey.derive(secret, 'arguments');
}
