// A private certificate authority, and certificates from it, made with OpenSSL.
import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';

const NEW_KEY = ['-newkey', 'ec', '-pkeyopt', 'ec_paramgen_curve:prime256v1', '-nodes'];

export function openssl(folder, ...args) {
  execFileSync('openssl', args, { cwd: folder, stdio: 'pipe' });
}

/** Writes NAME.crt and NAME.key, and gives their paths. With no `issuer` it signs itself, and can issue. */
export function makeCertificate(folder, name, { issuer, commonName = name, altNames } = {}) {
  const [cert, key] = ['crt', 'key'].map((ending) => join(folder, `${name}.${ending}`));
  const signed = issuer
    ? ['-CA', issuer.cert, '-CAkey', issuer.key, '-addext', 'basicConstraints=CA:FALSE']
    : [];
  const names = altNames ? ['-addext', `subjectAltName=${altNames}`] : [];
  const files = ['-subj', `/CN=${commonName}`, '-keyout', key, '-out', cert];
  openssl(folder, 'req', '-x509', '-days', '2', ...NEW_KEY, ...files, ...signed, ...names);
  return { cert, key };
}

/** Writes NAME.crl, in which `issuer` revokes the certificates. */
export function makeRevocationList(folder, name, issuer, certificates) {
  const settings = `[ca]\ndefault_ca=own\n[own]\ndatabase=${name}.txt\ndefault_md=sha256\ndefault_crl_days=2\n`;
  writeFileSync(join(folder, `${name}.cnf`), settings);
  writeFileSync(join(folder, `${name}.txt`), '');
  const ca = ['ca', '-config', `${name}.cnf`, '-cert', issuer.cert, '-keyfile', issuer.key];
  for (const { cert } of certificates) openssl(folder, ...ca, '-revoke', cert);
  openssl(folder, ...ca, '-gencrl', '-out', `${name}.crl`);
}
