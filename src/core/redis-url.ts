// Reads the URL of a Redis or Valkey: one server, the sentinels that watch one, or a cluster.
import { unescape } from 'node:querystring';
import { InvalidInputError } from './errors.js';

export interface Address {
  host: string;
  port: number;
}

interface Credentials {
  username?: string;
  password?: string;
}

export interface RedisTls {
  /** These three are paths. */
  ca?: string;
  cert?: string;
  key?: string;
  passphrase?: string;
  servername?: string;
  verify: boolean;
}

export interface RedisUrl extends Credentials {
  /** `plain` is whatever answers at the one address. */
  kind: 'plain' | 'sentinel' | 'cluster';
  addresses: [Address, ...Address[]];
  db: number;
  tls: RedisTls | undefined;
  /** `name` is the one under which they know the primary. */
  sentinel: (Credentials & { name: string; tls: boolean }) | undefined;
  /** Whether to keep all keys in one slot even where the server does not say that it is a cluster. */
  hashTag: boolean;
  /** The other parameters, which are options of ioredis. */
  options: Record<string, string>;
}

const FORM =
  /^(?:redis|valkey)(s)?(?:[+-](sentinel|cluster))?:\/\/(?:([^/?#]*)@)?([^/?#]*)(?:\/([^?#]*))?(?:\?([^#]*))?(?:#(.*))?$/i;
/** Each parameter, and what other clients and hosts call it. */
const SPELLINGS = {
  ca: ['cacert', 'ssl_ca_certs', 'sslrootcert'],
  cert: ['ssl_certfile', 'sslcert'],
  key: ['ssl_keyfile', 'sslkey'],
  passphrase: ['ssl_password'],
  servername: ['sni'],
  rejectUnauthorized: ['ssl_cert_reqs'],
  sentinelUsername: [],
  sentinelPassword: [],
  sentinelTls: [],
  name: ['sentinelMasterId', 'master_name'],
  hashTag: [],
  username: [],
  password: [],
  db: [],
};

type Parameter = keyof typeof SPELLINGS;

/** Errors call the URL `name`, and never quote it. */
export function parseRedisUrl(name: string, url: string): RedisUrl {
  const [whole, secure, suffix, user = '', hosts = '', path = '', query = '', fragment] =
    FORM.exec(url) ?? [];
  const kind = (suffix?.toLowerCase() ?? 'plain') as RedisUrl['kind'];
  // A bare / ? or # after digits still parses, with the start of the password taken for the port.
  const isCut = /^[^=]*@/.test(path + query + (fragment ?? ''));
  if (!whole || isCut || (fragment !== undefined && kind !== 'sentinel')) throw notAUrl(name);
  const refusal = (why: string) => new InvalidInputError(`${name}: ${why}`);

  const { given, options } = readQuery(query);
  const flag = (parameter: Parameter, usual: boolean) => {
    const value = given[parameter] ?? String(usual);
    if (/^(true|1|yes|(cert_)?(required|optional))$/i.test(value)) return true;
    if (/^(false|0|no|(cert_)?none)$/i.test(value)) return false;
    throw refusal(`${parameter} must be true or false`);
  };

  const usualPort = kind === 'sentinel' ? 26379 : 6379;
  const [first, ...others] = hosts.split(',').map((host) => readAddress(host, usualPort));
  if (!first || !others.every((address) => address !== undefined)) throw notAUrl(name);
  if (kind === 'plain' && others.length > 0)
    throw refusal(
      'several hosts need redis+sentinel://HOST,HOST/NAME or redis+cluster://HOST,HOST',
    );

  const segments = path
    .split('/')
    .filter(Boolean)
    .map((segment) => unescape(segment));
  const primary = kind === 'sentinel' ? (given.name ?? fragment ?? segments.shift()) : undefined;
  if (kind === 'sentinel' && !primary)
    throw refusal(
      'name the primary that the sentinels watch, as in redis+sentinel://HOST/mymaster',
    );
  const db = segments[0] ?? given.db ?? '0';
  if (kind !== 'plain' && !/^\d+$/.test(db)) throw refusal('the database must be a number');
  if (kind === 'cluster' && Number(db) !== 0) throw refusal('a cluster has only the database 0');

  const { ca, cert, key, passphrase, servername } = given;
  const isEncrypted = secure !== undefined || !['', 'false', '0'].includes(options.tls ?? '');
  if (!isEncrypted && (ca ?? cert ?? key) !== undefined)
    throw refusal('certificates are used only with TLS, so begin the URL with rediss');
  if (key !== undefined && cert === undefined) throw refusal('key is given without cert');

  const [username = '', ...password] = user.split(':');
  return {
    kind,
    addresses: [first, ...others],
    username: user ? unescape(username) : given.username,
    password: user ? unescape(password.join(':')) : given.password,
    db: parseInt(db, 10) || 0,
    tls: isEncrypted
      ? { ca, cert, key, passphrase, servername, verify: flag('rejectUnauthorized', true) }
      : undefined,
    sentinel: primary
      ? {
          name: primary,
          username: given.sentinelUsername,
          password: given.sentinelPassword,
          tls: flag('sentinelTls', isEncrypted),
        }
      : undefined,
    hashTag: flag('hashTag', false),
    options,
  };
}

function readQuery(query: string) {
  const given: Partial<Record<Parameter, string>> = {};
  const options: Record<string, string> = {};
  const plain = (word: string) => word.toLowerCase().replace(/[_-]/g, '');
  for (const [word, value] of new URLSearchParams(query)) {
    const [parameter] =
      Object.entries(SPELLINGS).find((names) => names.flat().map(plain).includes(plain(word))) ??
      [];
    if (parameter) given[parameter as Parameter] = value;
    else options[word] = value;
  }
  return { given, options };
}

function readAddress(text: string, usualPort: number): Address | undefined {
  const [, inBrackets, host = inBrackets, port] =
    /^(?:\[([^\]]+)\]|([^\s:[\]]*))(?::(\d*))?$/.exec(text) ?? [];
  if (host === undefined || Number(port) > 65535) return undefined;
  return { host: host || 'localhost', port: Number(port) || usualPort };
}

function notAUrl(name: string): InvalidInputError {
  return new InvalidInputError(
    `${name} is not a URL of the form redis://USER:PASSWORD@HOST:PORT/DATABASE (percent-encode any / ? # in the password), ` +
      'redis+sentinel://HOST,HOST/NAME or redis+cluster://HOST,HOST',
  );
}
