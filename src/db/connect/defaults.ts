// Fills in what a connection string leaves out, from a service file and then from the PG* variables.
import { existsSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import type { Environment } from '../../core/config.js';
import {
  expectedInstead,
  isKeyword,
  KEYWORDS,
  variableOf,
  type Parameters,
} from '../../core/connection-parameters.js';
import { setLeniently, type ConnectionString } from '../../core/connection-string.js';
import { InvalidInputError, quote } from '../../core/errors.js';
import { readTextFile } from '../../core/text-file.js';

const SETTING_VARIABLES = { PGTZ: 'timezone', PGDATESTYLE: 'datestyle', PGGEQO: 'geqo' };
/** libpq has one of these compiled in. */
const SYSTEM_FOLDERS = ['/etc/postgresql-common', '/etc/sysconfig/pgsql', '/usr/local/pgsql/etc'];

export function withDefaults(given: ConnectionString, env: Environment): ConnectionString {
  const service = given.parameters.service ?? env.PGSERVICE;
  const parameters = { ...(service ? readService(service, env) : {}), ...given.parameters };
  const doubts = [...given.doubts];
  for (const keyword of KEYWORDS) {
    const variable = variableOf(keyword);
    const value = variable && env[variable];
    if (!value || keyword in parameters) continue;
    const doubt = setLeniently(parameters, keyword, value, variable);
    if (doubt) doubts.push(doubt);
  }
  if (env.PGREQUIRESSL?.startsWith('1')) parameters.sslmode ??= 'require';

  const settings = { ...given.settings };
  for (const [variable, setting] of Object.entries(SETTING_VARIABLES)) {
    const value = env[variable];
    if (value && value.toLowerCase() !== 'default') settings[setting] = value;
  }
  const set = Object.entries(parameters).filter(([, value]) => value !== '');
  return { parameters: Object.fromEntries(set), settings, doubts };
}

/** Where libpq looks for one of the user's own files, given its place below a Unix home folder. */
export function userFile(env: Environment, path: string): string {
  if (process.platform !== 'win32') return join(homeFolder(env), path);
  const name = path === '.pgpass' ? 'pgpass.conf' : path.replace('.postgresql/', '');
  return join(env.APPDATA ?? homeFolder(env), 'postgresql', name);
}

function homeFolder(env: Environment): string {
  try {
    return env.HOME ?? homedir();
  } catch {
    // A container can run as a user that the system does not know.
    return '/nonexistent';
  }
}

function readService(service: string, env: Environment): Parameters {
  const folders = env.PGSYSCONFDIR ? [env.PGSYSCONFDIR] : SYSTEM_FOLDERS;
  const own = env.PGSERVICEFILE ?? userFile(env, '.pg_service.conf');
  for (const file of [own, ...folders.map((folder) => join(folder, 'pg_service.conf'))]) {
    const found = existsSync(file) && readSection(file, service);
    if (found) return found;
  }
  throw new InvalidInputError(`the service ${quote(service)} is not defined in ${own}`);
}

function readSection(file: string, service: string): Parameters | undefined {
  const lines = readTextFile(file)
    .split('\n')
    .map((line) => line.trim());
  const start = lines.findIndex((line) => line.startsWith(`[${service}]`));
  if (start < 0) return undefined;
  const parameters: Parameters = {};
  for (const [index, line] of lines.entries()) {
    if (index <= start || line === '' || line.startsWith('#')) continue;
    if (line.startsWith('[')) break;
    const refusal = (why: string) => new InvalidInputError(`${file}, line ${index + 1}: ${why}`);
    if (line.startsWith('ldap')) throw refusal('a service cannot be looked up through LDAP');
    const [, keyword = '', value = ''] = /^(\w+)=(.*)$/.exec(line) ?? [];
    if (!isKeyword(keyword) || keyword === 'service')
      throw refusal('expected a connection parameter, as in host=HOST');
    const expected = expectedInstead(keyword, value);
    if (expected) throw refusal(`${keyword} must be ${expected}`);
    parameters[keyword] ??= value;
  }
  return parameters;
}
