// Suites that need a server from the system's packages.
import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { SLOW } from './tiers.js';

export function findProgram(name) {
  const folders = [...process.env.PATH.split(delimiter), '/usr/sbin'];
  return folders.map((folder) => join(folder, name)).find(existsSync);
}

/** A `describe` of the slow tier. It is skipped, saying why, where the program is not installed. */
export function describeWith(program, title, body) {
  if (findProgram(program)) describe(`${title} ${SLOW}`, body);
  else describe.skip(`${title} ${SLOW} (needs ${program}: run scripts/install-servers.sh)`, body);
}
