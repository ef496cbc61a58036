// Suites that need a server from the system's packages.
import { existsSync } from 'node:fs';
import { delimiter, resolve } from 'node:path';
import { SLOW } from './tiers.js';

/** Where scripts/install-servers.sh puts what Debian lacks: Valkey, and the newest PostgreSQL. */
export const NEWER = '/opt/nightshift-servers/bin';

export function findProgram(name) {
  const folders = [...process.env.PATH.split(delimiter), '/usr/sbin'];
  return folders.map((folder) => resolve(folder, name)).find(existsSync);
}

/** A `describe` of the slow tier. It is skipped, saying why, where the program is not installed. */
export function describeWith(program, title, body) {
  if (findProgram(program)) describe(`${title} ${SLOW}`, body);
  else describe.skip(`${title} ${SLOW} (needs ${program}: run scripts/install-servers.sh)`, body);
}
