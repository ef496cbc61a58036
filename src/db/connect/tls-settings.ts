// Decides, by libpq's rules, whether a connection is encrypted and which files it needs for that.
import { existsSync } from 'node:fs';
import type { SecureVersion } from 'node:tls';
import type { Environment } from '../../core/config.js';
import type { Parameters } from '../../core/connection-parameters.js';
import { InvalidInputError } from '../../core/errors.js';
import { userFile } from './defaults.js';

export interface TlsSettings {
  /** A value of `sslmode`. */
  mode: string;
  direct: boolean;
  sendName: boolean;
  /** With `node`, the authorities that Node.js trusts count as well as those in `paths`. */
  roots: { paths: string[]; node: boolean };
  verify: 'nothing' | 'issuer' | 'issuer and name';
  revoked: string[];
  certificate: { file: string; key: string; password: string | undefined } | undefined;
  mustSendCertificate: boolean;
  minVersion: SecureVersion | undefined;
  maxVersion: SecureVersion | undefined;
}

/** Where Debian, Red Hat, and Alpine and macOS keep the authorities that OpenSSL trusts. */
const SYSTEM_ROOTS = [
  '/etc/ssl/certs/ca-certificates.crt',
  '/etc/pki/tls/certs/ca-bundle.crt',
  '/etc/ssl/cert.pem',
];
const VERSIONS: SecureVersion[] = ['TLSv1', 'TLSv1.1', 'TLSv1.2', 'TLSv1.3'];

/** `written` is the part of `parameters` that the connection string itself has. */
export function tlsSettings(
  parameters: Parameters,
  written: Parameters,
  env: Environment,
): TlsSettings {
  const mode = chooseMode(parameters);
  const find = (keyword: 'sslrootcert' | 'sslcert' | 'sslcrl', usual: string) => {
    const path = parameters[keyword] ?? userFile(env, `.postgresql/${usual}`);
    if (mode === 'disable') return undefined;
    if (existsSync(path)) return path;
    // libpq would go on without the file, and so without the protection that was asked for.
    if (written[keyword])
      throw new InvalidInputError(`${keyword} names ${path}, which does not exist`);
    return undefined;
  };

  const system = parameters.sslrootcert === 'system';
  const root = system ? undefined : find('sslrootcert', 'root.crt');
  const { sslcrl, sslcrldir, sslcertmode, sslkey, sslpassword } = parameters;
  const revoked = [sslcrldir && !sslcrl ? undefined : find('sslcrl', 'root.crl'), sslcrldir];
  const file = sslcertmode === 'disable' ? undefined : find('sslcert', 'postgresql.crt');
  const key = sslkey ?? userFile(env, '.postgresql/postgresql.key');
  const version = (text?: string) =>
    VERSIONS.find((it) => it.toLowerCase() === text?.toLowerCase());
  return {
    mode,
    direct: parameters.sslnegotiation === 'direct',
    sendName: parameters.sslsni?.startsWith('1') ?? true,
    roots: { paths: root ? [root] : system ? systemRoots(env) : [], node: !root },
    verify: whatToVerify(mode, root !== undefined),
    revoked: root || system ? revoked.filter((path) => path !== undefined) : [],
    certificate: file === undefined ? undefined : { file, key, password: sslpassword },
    mustSendCertificate: sslcertmode === 'require',
    minVersion: version(parameters.ssl_min_protocol_version),
    maxVersion: version(parameters.ssl_max_protocol_version),
  };
}

function chooseMode({ sslmode, sslrootcert, sslnegotiation }: Parameters): string {
  if (sslrootcert === 'system') {
    if ((sslmode ?? 'verify-full') === 'verify-full') return 'verify-full';
    throw new InvalidInputError('sslrootcert=system needs sslmode=verify-full');
  }
  const mode = sslmode ?? 'prefer';
  if (sslnegotiation !== 'direct') return mode;
  if (mode === 'disable')
    throw new InvalidInputError('sslnegotiation=direct needs sslmode=require or stricter');
  // libpq refuses these, and the driver verifies.
  return mode === 'prefer' || mode === 'allow' ? 'verify-full' : mode;
}

function whatToVerify(mode: string, hasRoot: boolean): TlsSettings['verify'] {
  // Anybody can get a certificate from a public authority, so there only the name proves something.
  if (mode === 'verify-full' || (mode === 'verify-ca' && !hasRoot)) return 'issuer and name';
  return hasRoot && mode !== 'no-verify' ? 'issuer' : 'nothing';
}

function systemRoots(env: Environment): string[] {
  const bundle = env.SSL_CERT_FILE ?? SYSTEM_ROOTS.find((path) => existsSync(path));
  return [bundle, ...(env.SSL_CERT_DIR?.split(':') ?? []), env.NODE_EXTRA_CA_CERTS].filter(
    (path): path is string => path !== undefined && existsSync(path),
  );
}
