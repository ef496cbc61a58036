// Turns a Redis URL into the options of ioredis, and into a name for messages.
import { readFileSync } from 'node:fs';
import { isIP } from 'node:net';
import { checkServerIdentity, type ConnectionOptions } from 'node:tls';
import type { RedisOptions } from 'ioredis';
import { errorCode, errorMessage, InvalidInputError } from '../../core/errors.js';
import type { Address, RedisTls, RedisUrl } from '../../core/redis-url.js';

/** Has no credentials. Processes compare these names, and they are stored. */
export function redisName({ kind, addresses, db, sentinel }: RedisUrl): string {
  const places = addresses.map(placeOf).sort().join();
  if (sentinel) return `Redis ${sentinel.name}/${db} of the sentinels at ${places}`;
  return kind === 'cluster' ? `Redis Cluster at ${places}` : `Redis at ${places}/${db}`;
}

export function placeOf({ host, port }: Address): string {
  return `${host}:${port}`;
}

type Options = Omit<RedisOptions, 'tls'> & { tls: ConnectionOptions | undefined };

export function optionsFor(url: RedisUrl, address: Address): Options {
  // The `tls` of a URL can name one of ioredis's profiles, which hold the authorities of Redis Cloud.
  const { family = '0', tls: profile, ...others } = url.options;
  return {
    ...others,
    ...address,
    family: parseInt(family, 10),
    username: url.username,
    password: url.password,
    db: url.db,
    tls: url.tls && { ...tlsOptions(url.tls, address, url.addresses), ...(profile && { profile }) },
    // The check needs INFO, which a restricted user may not call.
    enableReadyCheck: false,
  };
}

/** Sentinels and clusters tend to give out IP addresses, where a certificate has the URL's name. */
function tlsOptions(tls: RedisTls, { host }: Address, given: Address[]): ConnectionOptions {
  const names = tls.servername ? [tls.servername] : [host, ...given.map((it) => it.host)];
  return {
    ...readFiles(tls),
    passphrase: tls.passphrase,
    servername: names.find((name) => !isIP(name)),
    ...(!tls.verify && { rejectUnauthorized: false }),
    checkServerIdentity(_, certificate) {
      const mismatches = names.map((name) => checkServerIdentity(name, certificate));
      return mismatches.includes(undefined) ? undefined : mismatches[0];
    },
  };
}

function readFiles({ ca, cert, key = cert }: RedisTls): Record<string, Buffer> {
  const files: Record<string, Buffer> = {};
  for (const [parameter, path] of Object.entries({ ca, cert, key })) {
    try {
      if (path !== undefined) files[parameter] = readFileSync(path);
    } catch (error) {
      // Not by its path, which is the key itself when somebody has pasted that.
      const reason = errorCode(error) ?? errorMessage(error);
      throw new InvalidInputError(`cannot read the file that "${parameter}" names (${reason})`);
    }
  }
  return files;
}
