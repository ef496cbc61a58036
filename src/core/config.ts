// Reads the deployment settings from the environment and from `.env`.
import { statSync } from 'node:fs';
import { isIP } from 'node:net';
import { homedir } from 'node:os';
import { join, resolve } from 'node:path';
import { parseConnectionString } from './connection-string.js';
import { parseEnvFile } from './env-file.js';
import { InvalidInputError, quote } from './errors.js';
import { suggest } from './nearest.js';
import { parseRedisUrl } from './redis-url.js';
import { readTextFile } from './text-file.js';

export interface Config {
  /** A PostgreSQL connection string or `embedded`. Undefined in production when none was given. */
  databaseUrl: string | undefined;
  redisUrl: string | undefined;
  /** Encrypts stored credentials. Undefined for the one in the home folder. */
  secret: string | undefined;
  home: string;
  data: string;
  /** The app files of `NIGHTSHIFT_APPS`. */
  apps: string[];
  host: string;
  port: number;
  /** The origin at which browsers reach the web server, where that is not HOST and PORT. */
  url: string | undefined;
  /** The addresses and networks whose X-Forwarded headers are believed. */
  trustedProxies: string[];
  logLevel: string;
  /** With `false`, a database that is behind is an error, and is not migrated. */
  migrate?: boolean;
}

export type Environment = Record<string, string | undefined>;

const LOG_LEVELS = ['trace', 'debug', 'info', 'warn', 'error', 'fatal', 'silent'];

/** The process's environment, over what `.env` in the working folder sets. */
export function readEnvironment(): Environment {
  const present = statSync('.env', { throwIfNoEntry: false })?.isFile();
  return { ...(present ? parseEnvFile(readTextFile('.env'), process.env) : {}), ...process.env };
}

export function loadConfig(env: Environment = readEnvironment()): Config {
  const home = readHome(env);
  const redisUrl = readSecret(env, 'REDIS_URL');
  return {
    databaseUrl: readDatabaseUrl(env),
    redisUrl: redisUrl && checkRedisUrl('REDIS_URL', redisUrl),
    secret: readSecret(env, 'NIGHTSHIFT_SECRET'),
    home,
    data: resolve(expandHome(read(env, 'NIGHTSHIFT_DATA') ?? join(home, 'data'))),
    apps: (read(env, 'NIGHTSHIFT_APPS') ?? '')
      .split(',')
      .map((file) => expandHome(file.trim()))
      .filter(Boolean),
    host: read(env, 'HOST') ?? '127.0.0.1',
    port: parsePort('PORT', read(env, 'PORT') ?? '7420'),
    url: parseOrigin(read(env, 'NIGHTSHIFT_URL')),
    trustedProxies: (read(env, 'NIGHTSHIFT_TRUSTED_PROXIES') ?? '')
      .split(/[\s,]+/)
      .filter(Boolean)
      .map(checkNetwork),
    logLevel: parseLogLevel(read(env, 'LOG_LEVEL') ?? 'info'),
    migrate: readMigrate(env),
  };
}

/** A variable that may also be given as `NAME_FILE`, the path of a file that holds it. */
export function readSecret(env: Environment, name: string): string | undefined {
  const [value, file] = [read(env, name), read(env, `${name}_FILE`)];
  if (file === undefined) return value;
  if (value !== undefined)
    throw new InvalidInputError(`both ${name} and ${name}_FILE are set; keep one`);
  // Not by its path, which is the secret itself when somebody has mixed up the two variables.
  const label = `the file that ${name}_FILE names`;
  const content = readTextFile(expandHome(file), label).trim();
  if (!content) throw new InvalidInputError(`${label} is empty`);
  return content;
}

/** The same, but spaces at the ends of the variable are part of the password. */
export function readPassword(env: Environment, name: string): string | undefined {
  const given = readSecret(env, name);
  return read(env, name) === undefined ? given : env[name];
}

export function readDatabaseUrl(env: Environment): string | undefined {
  const url = readSecret(env, 'DATABASE_URL');
  if (url !== undefined) return checkDatabaseUrl('DATABASE_URL', url);
  return read(env, 'NODE_ENV') === 'production' ? undefined : 'embedded';
}

/** Takes `embedded`, and whatever `psql` takes. Errors call the value `name`, and never quote it. */
export function checkDatabaseUrl(name: string, value: unknown): string {
  const text = checkText(name, value);
  if (text.toLowerCase() === 'embedded') return 'embedded';
  parseConnectionString(name, text);
  return withLowerCaseScheme(text);
}

/** The same for the URL of a Redis. */
export function checkRedisUrl(name: string, value: unknown): string {
  const text = checkText(name, value);
  parseRedisUrl(name, text);
  return withLowerCaseScheme(text);
}

/** Undefined where `NIGHTSHIFT_MIGRATE` is not set, which counts as `true`. */
export function readMigrate(env: Environment): boolean | undefined {
  const text = read(env, 'NIGHTSHIFT_MIGRATE');
  if (text === undefined) return undefined;
  if (/^(true|1|yes|on)$/i.test(text)) return true;
  if (/^(false|0|no|off)$/i.test(text)) return false;
  throw new InvalidInputError(`NIGHTSHIFT_MIGRATE must be true or false, got ${quote(text)}`);
}

export function readHome(env: Environment): string {
  const given = read(env, 'NIGHTSHIFT_HOME');
  if (given !== undefined) return resolve(expandHome(given));
  // PostgreSQL will not run as root, and the user that it runs as cannot enter root's own folder.
  if (process.getuid?.() === 0) return '/var/lib/nightshift';
  if (process.platform === 'darwin')
    return join(homedir(), 'Library/Application Support/nightshift');
  const state = read(env, process.platform === 'win32' ? 'LOCALAPPDATA' : 'XDG_STATE_HOME');
  return join(state ?? join(homedir(), '.local/state'), 'nightshift');
}

export function parsePort(name: string, text: string): number {
  if (/^\d{1,5}$/.test(text) && Number(text) <= 65535) return Number(text);
  throw new InvalidInputError(`${name} must be a number from 0 to 65535, got ${quote(text)}`);
}

function read(env: Environment, name: string): string | undefined {
  const value = env[name]?.trim();
  return value === '' ? undefined : value;
}

// No shell has done this for a value from `.env`.
function expandHome(path: string): string {
  return path.replace(/^~(?=$|\/)/, () => homedir());
}

function checkText(name: string, value: unknown): string {
  if (typeof value === 'string') return value.trim();
  throw new InvalidInputError(
    `${name} must be a string, got ${value === null ? 'null' : typeof value}`,
  );
}

function withLowerCaseScheme(url: string): string {
  return url.replace(/^[\w+-]+:\/\//, (scheme) => scheme.toLowerCase());
}

function parseOrigin(text: string | undefined): string | undefined {
  if (text === undefined) return undefined;
  const url = URL.parse(text);
  if (url && /^https?:$/.test(url.protocol) && url.href === `${url.origin}/`) return url.origin;
  throw new InvalidInputError(
    `NIGHTSHIFT_URL must be an address with no path, such as https://jobs.example.org, got ${quote(text)}`,
  );
}

function checkNetwork(text: string): string {
  const [, address = '', bits = '1'] = /^([^/]+)(?:\/(\d+))?$/.exec(text) ?? [];
  if (Number(bits) > 0 && Number(bits) <= ({ 4: 32, 6: 128 }[isIP(address)] ?? 0)) return text;
  throw new InvalidInputError(
    `NIGHTSHIFT_TRUSTED_PROXIES takes addresses and networks such as 10.0.0.0/8, got ${quote(text)}`,
  );
}

/** The address to open in a browser. `port` is the one that was bound. */
export function webAddress({ url, host, port: usual }: Config, port = usual): string {
  const reachable = ['0.0.0.0', '::'].includes(host) ? 'localhost' : host;
  return url ?? `http://${isIP(reachable) === 6 ? `[${reachable}]` : reachable}:${port}`;
}

function parseLogLevel(text: string): string {
  const level = text.toLowerCase();
  if (LOG_LEVELS.includes(level)) return level;
  throw new InvalidInputError(
    `LOG_LEVEL ${quote(text)} is not a level; ${suggest(level, LOG_LEVELS)}`,
  );
}
