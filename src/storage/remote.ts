// What the backends that use a network have in common: their address, their limits and their failures.
import { errorCode, errorMessage, InvalidInputError, isError, quote } from '../core/errors.js';
import { formatDuration, parseDuration } from '../definitions/duration.js';
import type { Options, OptionSpec } from './backend.js';
import { StorageError } from './driver.js';

export interface Limits {
  /** The longest that the server may stay silent, while connecting or before a reply. */
  timeoutMs: number;
  connections: number;
}

export interface Address {
  /** In lower case, without `://`. */
  scheme: string | undefined;
  /** In lower case. An IPv6 address has no brackets. */
  hostname: string;
  port: number | undefined;
  /** As it was written, without slashes at its ends. */
  path: string;
}

const MAX_CONNECTIONS = 64;

export function limitOptions(connections: number): Record<string, OptionSpec> {
  return {
    timeout: {
      description: 'how long the server may stay silent',
      type: 'duration',
      role: 'setting',
      default: '30s',
    },
    connections: {
      description: `the most connections that one process opens, from 2 to ${MAX_CONNECTIONS}`,
      type: 'count',
      role: 'setting',
      default: String(connections),
    },
  };
}

export const CA_OPTION: OptionSpec = {
  description: "a certificate in PEM form to trust instead of the system's",
  type: 'lines',
  role: 'setting',
};

export function limitsOf({ timeout = '30s', connections = '4' }: Options): Limits {
  return {
    timeoutMs: parseDuration('timeout', timeout),
    // At least two, because a copy within one storage reads on one connection while it writes on
    // another.
    connections: Math.min(Math.max(Number(connections), 2), MAX_CONNECTIONS),
  };
}

/** `[scheme://]host[:port][/path]`. It is not read as a URL, because `$user` may be anywhere in it. */
export function parseAddress(option: string, text: string, schemes: string[]): Address {
  const [, scheme, authority = '', path = ''] =
    /^(?:(\w+):\/\/|\/\/)?([^/]*)(.*)$/.exec(text) ?? [];
  // The message leaves out the value, because it contains a password.
  if (authority.includes('@') || /^[^/]*:\d*[^\d/].*@/.test(authority + path))
    throw new InvalidInputError(`"${option}" must not hold a user or a password`);
  const [, bracketed, plain, port] =
    /^(?:\[([\da-f:.]+)\]|([\p{L}\p{N}$_][\p{L}\p{N}$_.-]*))(?::(\d{1,5}))?$/iu.exec(authority) ??
    [];
  const hostname = (bracketed ?? plain)?.toLowerCase();
  if (hostname === undefined || Number(port) < 1 || Number(port) > 65535)
    throw new InvalidInputError(`"${option}" must be HOST or HOST:PORT, got ${quote(text)}`);
  if (scheme !== undefined && !schemes.includes(scheme.toLowerCase())) {
    const forms = schemes.map((it) => `${it}://`).join(' or ');
    throw new InvalidInputError(`"${option}" can begin with ${forms}, got ${quote(text)}`);
  }
  return {
    scheme: scheme?.toLowerCase(),
    hostname,
    port: port === undefined ? undefined : Number(port),
    path: cleanPath(option, path),
  };
}

/** The option `host` in its one spelling, with the option `port` folded in and the `usual` port left out. */
export function formatHost(address: Address, given: string | undefined, usual: number): string {
  const port = address.port ?? Number(given ?? usual);
  if (port > 65535 || port !== Number(given ?? port))
    throw new InvalidInputError('"port" must be at most 65535, and agree with a port in "host"');
  return formatAuthority({ ...address, port: port === usual ? undefined : port });
}

export function formatAuthority({ hostname, port }: Pick<Address, 'hostname' | 'port'>): string {
  const host = hostname.includes(':') ? `[${hostname}]` : hostname;
  return port === undefined ? host : `${host}:${port}`;
}

/** Without spare slashes, and without any at its ends. */
export function cleanPath(option: string, path = ''): string {
  const names = path.split('/').filter((name) => name !== '' && name !== '.');
  if (names.includes('..')) throw new InvalidInputError(`"${option}" must not contain ".."`);
  return names.join('/');
}

export function timedOut(ms: number): StorageError {
  return new StorageError('unavailable', `the server did not answer within ${formatDuration(ms)}`);
}

const NETWORK_FAILURES: Record<string, string> = {
  ECONNREFUSED: 'the server refused the connection',
  ECONNRESET: 'the server closed the connection',
  ECONNABORTED: 'the connection was broken off',
  EPIPE: 'the server closed the connection',
  ETIMEDOUT: 'the server did not answer in time',
  EHOSTUNREACH: 'there is no route to the server',
  EHOSTDOWN: 'the server is down',
  ENETUNREACH: 'there is no route to the server',
  ENETDOWN: 'the network is down',
  ENOTFOUND: "the server's name is not known",
  EAI_AGAIN: "the server's name cannot be looked up just now",
  EPROTO: 'the server does not speak TLS on that port',
  ERR_SSL_WRONG_VERSION_NUMBER: 'the server does not speak TLS on that port',
};

/** The error for a failure of the network or of TLS, or undefined if `error` is something else. */
export function networkFailure(error: unknown): StorageError | undefined {
  if (error instanceof StorageError) return error;
  const code = errorCode(error) ?? '';
  const known = NETWORK_FAILURES[code];
  if (known) return new StorageError('unavailable', known);
  if (/CERT|UNABLE_TO_VERIFY/.test(code)) {
    return new StorageError(
      'unavailable',
      `the server's certificate is not trusted (${errorMessage(error)}); if it is your own, give it as the option "ca"`,
    );
  }
  return isError(error) && error.cause ? networkFailure(error.cause) : undefined;
}
