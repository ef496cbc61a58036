// Looks up a password in libpq's password file.
import { statSync } from 'node:fs';
import { readTextFile } from '../../core/text-file.js';
import type { Host, Target } from './target.js';

const FIELD = String.raw`((?:\\.|[^\\:])*)`;
const LINE = RegExp(`^${Array<string>(5).fill(FIELD).join(':')}`);
const USUAL_SOCKETS = ['/var/run/postgresql', '/run/postgresql', '/tmp'];

/** Throws if there is none. The file is read each time, so a password can be changed in it. */
export function findPassword({ password, passfile, startup }: Target, host: Host): string {
  if (password !== undefined) return password;
  const none = 'it asks for a password, and none was given';
  const file = statSync(passfile, { throwIfNoEntry: false });
  if (!file?.isFile()) throw new Error(none);
  if (process.platform !== 'win32' && file.mode & 0o077)
    throw new Error(`${none} (${passfile} is ignored until its mode is 0600)`);

  const names = USUAL_SOCKETS.includes(host.name) ? [host.name, 'localhost'] : [host.name];
  const wanted = [names, [String(host.port)], [startup.database], [startup.user]];
  for (const line of readTextFile(passfile).split('\n')) {
    const fields = line.startsWith('#') ? undefined : LINE.exec(line)?.slice(1);
    const plain = fields?.map((field) => field.replace(/\\(.)/g, '$1')) ?? [];
    const matches = wanted.every(
      (values, index) => fields?.[index] === '*' || values.some((it) => it === plain[index]),
    );
    if (matches && plain[4]) return plain[4];
  }
  throw new Error(none);
}
