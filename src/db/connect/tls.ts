// Encrypts a socket, and verifies the server as far as the settings ask.
import { createPrivateKey } from 'node:crypto';
import { once } from 'node:events';
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { isIP, type Socket } from 'node:net';
import { join } from 'node:path';
import * as tls from 'node:tls';
import { errorMessage } from '../../core/errors.js';
import type { TlsSettings } from './tls-settings.js';

const ALPN = 'postgresql';
/** Making a context takes tens of milliseconds when it holds the system's authorities. */
const contexts = new WeakMap<TlsSettings, { source: string; context: tls.SecureContext }>();

export async function encrypt(
  socket: Socket,
  host: string,
  settings: TlsSettings,
  signal: AbortSignal,
): Promise<tls.TLSSocket> {
  const secure = tls.connect({
    socket,
    host,
    servername: settings.sendName && !isIP(host) ? host : undefined,
    ALPNProtocols: [ALPN],
    secureContext: contextFor(settings),
    // The verdict is read below, where NODE_TLS_REJECT_UNAUTHORIZED cannot overrule it.
    rejectUnauthorized: false,
    checkServerIdentity: () => undefined,
  });
  secure.on('error', () => undefined);
  await once(secure, 'secureConnect', { signal });

  const distrust =
    settings.verify === 'nothing' ? undefined : whyNotTrusted(secure, host, settings);
  if (distrust !== undefined) throw new Error(distrust);
  if (settings.direct && secure.alpnProtocol !== ALPN)
    throw new Error('the server did not agree to the protocol "postgresql"');
  return secure;
}

function whyNotTrusted(
  secure: tls.TLSSocket,
  host: string,
  { verify }: TlsSettings,
): string | undefined {
  if (!secure.authorized) {
    const reason = String(secure.authorizationError);
    const advice = /SELF_SIGNED|UNABLE_TO_(GET_ISSUER|VERIFY)/.test(reason)
      ? ', so name the certificate of its authority in sslrootcert'
      : '';
    return `its certificate is not trusted (${reason})${advice}`;
  }
  const certificate = secure.getPeerCertificate();
  if (verify === 'issuer' || isFor(host, certificate)) return undefined;
  const names = certificate.subjectaltname ?? String(commonName(certificate));
  return `its certificate is not for ${host}, but for ${names}`;
}

function isFor(host: string, certificate: tls.PeerCertificate): boolean {
  if (tls.checkServerIdentity(host, certificate) === undefined) return true;
  if (!isIP(host)) return false;
  // Unlike Node.js, libpq also finds an address among the names.
  const names = certificate.subjectaltname?.split(', ') ?? [];
  const listsAddresses = names.some((name) => name.startsWith('IP Address:'));
  return names.includes(`DNS:${host}`) || (!listsAddresses && commonName(certificate) === host);
}

function commonName({ subject }: Partial<tls.PeerCertificate>): unknown {
  return subject?.CN;
}

// The files are read for each connection, because certificates are renewed while a process runs.
function contextFor(settings: TlsSettings): tls.SecureContext {
  const { roots, revoked, certificate, minVersion, maxVersion } = settings;
  const authorities = roots.paths.flatMap(readAll);
  const options = {
    crl: revoked.flatMap(readAll).flatMap(revocationLists),
    ...(certificate && { cert: readFileSync(certificate.file, 'utf8'), key: readKey(certificate) }),
    minVersion,
    maxVersion,
  };
  const source = JSON.stringify([authorities, options]);
  const known = contexts.get(settings);
  if (known?.source === source) return known.context;
  const ca = roots.node ? [...tls.rootCertificates, ...authorities] : authorities;
  const context = tls.createSecureContext(roots.paths.length > 0 ? { ...options, ca } : options);
  contexts.set(settings, { source, context });
  return context;
}

function readAll(path: string): string[] {
  const files = statSync(path).isDirectory()
    ? readdirSync(path)
        .filter((name) => /^[\da-f]{8}\.r?\d+$/.test(name))
        .map((name) => join(path, name))
    : [path];
  return files.map((file) => readFileSync(file, 'utf8'));
}

// Node.js reads only the first list of a text.
function revocationLists(text: string): string[] {
  return text.match(/-----BEGIN X509 CRL-----[^-]+-----END X509 CRL-----/g) ?? [];
}

function readKey({ key: path, password = '' }: NonNullable<TlsSettings['certificate']>): string {
  let failure: unknown;
  // A binary key does not say of which type it is.
  for (const type of ['pkcs8', 'pkcs1', 'sec1'] as const) {
    try {
      const key = readFileSync(path);
      const format = key.includes('-----BEGIN') ? 'pem' : 'der';
      const parsed = createPrivateKey({ key, format, type, passphrase: password });
      return parsed.export({ format: 'pem', type: 'pkcs8' }).toString();
    } catch (error) {
      failure ??= error;
    }
  }
  const reason = errorMessage(failure);
  throw new Error(`cannot use the key ${path} (${reason}), so check sslkey and sslpassword`);
}
