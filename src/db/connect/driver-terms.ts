// Describes a connection for an app that makes one of its own with the driver.
import type { Connection } from '../sql.js';
import type { RoutedClient } from './client.js';
import { isEncrypted } from './socket.js';
import { isSocket, type Target } from './target.js';

/** The driver knows only one host and one way to it, so it is told those by which `client` came. */
export function inDriverTerms(target: Target, client: RoutedClient): Connection {
  const { user, database, ...settings } = target.startup;
  const encrypted = isEncrypted(client.connection.stream);
  const query = new URLSearchParams({ ...settings, ...(encrypted ? tlsTerms(target) : NO_TLS) });
  const { host = { name: client.host, port: client.port } } = client.reached ?? {};
  const needsName = encrypted && target.tls.verify === 'issuer and name';
  const name = needsName || isSocket(host) ? host.name : (host.address ?? host.name);
  const password = target.password === undefined ? '' : `:${encodeURIComponent(target.password)}`;
  const place = name.includes(':') ? `[${name}]` : encodeURIComponent(name);
  return {
    connectionString: `postgres://${encodeURIComponent(user)}${password}@${place}:${host.port}/${encodeURI(database)}?${query.toString()}`,
    connectionTimeoutMillis: target.timeoutMs,
    keepAlive: target.keepAliveMs !== undefined,
    keepAliveInitialDelayMillis: target.keepAliveMs ?? 0,
    target,
  };
}

const NO_TLS = { sslmode: 'disable' };
const MODES = { nothing: 'require', issuer: 'verify-ca', 'issuer and name': 'verify-full' };

function tlsTerms({ tls: { verify, roots, certificate, direct } }: Target): Record<string, string> {
  return {
    uselibpqcompat: 'true',
    sslmode: MODES[verify],
    ...(verify !== 'nothing' && !roots.node && { sslrootcert: roots.paths[0] }),
    ...(certificate && { sslcert: certificate.file, sslkey: certificate.key }),
    ...(direct && { sslnegotiation: 'direct' }),
  };
}
