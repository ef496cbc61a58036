// Works out from a connection string which servers to try, and how. The result is plain data.
import { isIP } from 'node:net';
import { userInfo } from 'node:os';
import { MAX_TIMER_MS } from '../../core/clock.js';
import type { Environment } from '../../core/config.js';
import type { Parameters } from '../../core/connection-parameters.js';
import { arePorts, type ConnectionString } from '../../core/connection-string.js';
import { InvalidInputError } from '../../core/errors.js';
import { userFile, withDefaults } from './defaults.js';
import { tlsSettings, type TlsSettings } from './tls-settings.js';

export interface Host {
  /** A name, an address, or the folder of a socket. */
  name: string;
  /** Where to connect, if the name is not to be looked up. */
  address?: string;
  port: number;
  /** One of the sockets that are tried when no host is given. Whatever goes wrong there, the next is tried. */
  guessed?: boolean;
}

export interface Target {
  hosts: Host[];
  shuffle: boolean;
  /** A value of `target_session_attrs`. */
  wanted: string;
  /** For each address. Zero for no limit. */
  timeoutMs: number;
  keepAliveMs: number | undefined;
  /** What the server is told first: the user, the database and settings. */
  startup: { user: string; database: string } & Record<string, string>;
  password: string | undefined;
  passfile: string;
  requireAuth: string | undefined;
  channelBinding: string;
  tls: TlsSettings;
  doubts: string[];
}

/** libpq has one of these compiled in. The driver goes to localhost instead, so that is tried last. */
const SOCKET_FOLDERS = process.platform === 'win32' ? [] : ['/var/run/postgresql', '/tmp'];
const DEFAULT_TIMEOUT_S = 10;
const DEFAULT_KEEPALIVE_S = 10;
const WITHOUT_EFFECT = [
  'keepalives_interval',
  'keepalives_count',
  'tcp_user_timeout',
  'sslkeylogfile',
  'scram_client_key',
  'scram_server_key',
] as const;

export function resolveTarget(
  given: ConnectionString,
  sessionName: string,
  env: Environment,
): Target {
  const { parameters, settings, doubts } = withDefaults(given, env);
  const places = listHosts(parameters);
  const hosts = places.flatMap(withGuesses);
  refuseUnsupported(parameters, hosts);
  const user = parameters.user ?? systemUser(env);
  const timeout = Number(parameters.connect_timeout ?? DEFAULT_TIMEOUT_S);
  const keepAlive = Math.max(Number(parameters.keepalives_idle ?? 0), 0) || DEFAULT_KEEPALIVE_S;
  const idle = WITHOUT_EFFECT.filter((keyword) => keyword in parameters);
  return {
    hosts,
    shuffle: parameters.load_balance_hosts === 'random',
    // libpq would settle for a standby, on which no job can be added or run.
    wanted: parameters.target_session_attrs ?? (places.length > 1 ? 'read-write' : 'any'),
    timeoutMs: Math.min(Math.max(timeout, 0) * 1000, MAX_TIMER_MS),
    keepAliveMs: Number(parameters.keepalives) === 0 ? undefined : keepAlive * 1000,
    startup: {
      ...settings,
      ...(parameters.options && { options: parameters.options }),
      user,
      database: parameters.dbname ?? user,
      application_name: sessionName,
    },
    password: parameters.password,
    passfile: parameters.passfile ?? userFile(env, '.pgpass'),
    requireAuth: parameters.require_auth,
    channelBinding: parameters.channel_binding ?? 'prefer',
    tls: tlsSettings(parameters, given.parameters, env),
    doubts: [...doubts, ...idle.map((keyword) => `${keyword} has no effect in Node.js`)],
  };
}

export function isSocket({ name, address }: Host): boolean {
  return address === undefined && /^[/@]/.test(name);
}

export function socketPath({ name, port }: Host): string {
  return `${name}/.s.PGSQL.${port}`;
}

export function keyOf(host: Host): string {
  return `${host.address ?? ''} ${placeOf(host)}`;
}

/** For messages. */
export function placeOf(host: Host): string {
  if (isSocket(host)) return socketPath(host);
  return `${isIP(host.name) === 6 ? `[${host.name}]` : host.name}:${host.port}`;
}

function listHosts({ host, hostaddr, port = '' }: Parameters): Host[] {
  const [names, addresses, ports] = [host?.split(','), hostaddr?.split(','), port.split(',')];
  const count = (addresses ?? names)?.length ?? 1;
  if (names && names.length !== count)
    throw new InvalidInputError(`host lists ${names.length} and hostaddr ${count}; give as many`);
  if (ports.length !== 1 && ports.length !== count)
    throw new InvalidInputError(
      `port lists ${ports.length} and host ${count}; give as many, or one`,
    );
  if (!arePorts(port)) throw new InvalidInputError('port must be a number from 1 to 65535');
  if (addresses?.some((address) => address !== '' && !isIP(address)))
    throw new InvalidInputError('hostaddr must be an IP address; a name belongs in host');
  return Array.from({ length: count }, (_, index) => {
    const [name = '', address = ''] = [names?.[index], addresses?.[index]];
    const number = Number(ports[index] ?? ports[0]) || 5432;
    return address ? { name: name || address, address, port: number } : { name, port: number };
  });
}

function withGuesses(host: Host): Host[] {
  if (host.name !== '') return [host];
  const sockets = SOCKET_FOLDERS.map((name) => ({ ...host, name, guessed: true }));
  return [...sockets, { ...host, name: 'localhost' }];
}

function refuseUnsupported(parameters: Parameters, hosts: Host[]): void {
  const { gssencmode, requirepeer, replication = 'off' } = parameters;
  const refuse = (what: string, why: string) => {
    throw new InvalidInputError(`${what} cannot be honoured: ${why}`);
  };
  if (gssencmode === 'require')
    refuse('gssencmode=require', 'the driver has no GSSAPI, so use sslmode=verify-full');
  if (requirepeer !== undefined && hosts.some(isSocket))
    refuse('requirepeer', 'Node.js cannot tell who listens on a socket, so leave it out');
  if (hosts.some(({ name }) => name.startsWith('@')) && parseInt(process.versions.node) < 22)
    refuse('a host that begins with @', 'abstract sockets need Node.js 22 or later');
  if (!/^(false|off|no|0)$/i.test(replication))
    refuse('replication', 'jobs need an ordinary session, so leave it out');
  if ((parameters.min_protocol_version ?? '3.0') !== '3.0')
    refuse('min_protocol_version', 'the driver speaks version 3.0');
}

function systemUser(env: Environment): string {
  try {
    return userInfo().username;
  } catch {
    if (env.USER) return env.USER;
    throw new InvalidInputError('no user is given, and this process runs as one that has no name');
  }
}
