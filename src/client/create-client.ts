// Connects a producer to the ledger, loading only the code of the way that it takes.
import {
  checkDatabaseUrl,
  readDatabaseUrl,
  readEnvironment,
  readHome,
  readMigrate,
  readSecret,
} from '../core/config.js';
import { InvalidInputError, quote } from '../core/errors.js';
import { checkLogger, tell, type Logger } from '../core/host-log.js';
import { checkMetaSource, type Meta } from '../core/inherited-meta.js';
import { refuseUnknownOptions } from '../core/nearest.js';
import { checkSecret } from '../core/secret.js';
import type { AdderOptions } from './adder.js';
import type { Client } from './client.js';
import { Notices } from './notices.js';

export interface ClientOptions {
  /** Without it: `DATABASE_URL`, or else the embedded database. */
  databaseUrl?: string;
  /** Goes over HTTP to the web server at this address, and needs no database. */
  url?: string;
  /** For `url`, from `nightshift tokens:create`. */
  token?: string;
  /** Encrypts `sensitive` arguments. Without it: `NIGHTSHIFT_SECRET`. */
  secret?: string;
  /** Gets the client's warnings. Without it they go to `console.warn`. */
  logger?: Logger;
  /** With `false`, a database that is behind is an error, and is not migrated. */
  migrate?: boolean;
  /** Called at each add that has no `meta` of its own and inherits none. */
  meta?: () => Meta | undefined;
}

const ONLY_FOR_A_DATABASE = ['databaseUrl', 'secret', 'migrate'] as const;

/** Connects, and migrates the database if it needs to. */
export async function createClient(options: ClientOptions = {}): Promise<Client> {
  refuseUnknownOptions('createClient', options, [
    ...ONLY_FOR_A_DATABASE,
    'url',
    'token',
    'logger',
    'meta',
  ]);
  const { migrate } = options;
  const meta = checkMetaSource('createClient', options.meta);
  if (![undefined, true, false].includes(migrate))
    throw new InvalidInputError(
      `createClient: option "migrate" must be true or false, got ${quote(migrate)}`,
    );
  const shared = { notices: noticesTo(checkLogger('createClient', options.logger)), meta };
  // By the key, so that a variable which is not set does not quietly lead to another ledger.
  if ('url' in options || 'token' in options) return connectOverHttp(options, shared);
  // Only the variables that a producer needs: its own PORT or LOG_LEVEL is no concern of ours.
  const env = [undefined, 'embedded'].includes(options.databaseUrl)
    ? readEnvironment()
    : process.env;
  const databaseUrl =
    options.databaseUrl === undefined
      ? readDatabaseUrl(env)
      : checkDatabaseUrl('databaseUrl', options.databaseUrl);
  const home = readHome(env);
  const given = checkSecret('createClient', options.secret);
  const secret = () => given ?? readSecret(readEnvironment(), 'NIGHTSHIFT_SECRET');
  const [{ Database }, { clientOn }, { keySourceFor }] = await Promise.all([
    import('../db/database.js'),
    import('./database-port.js'),
    import('../core/secret-key.js'),
  ]);
  const warn = (message: string) => shared.notices.once(message);
  const db = new Database({ databaseUrl, home, migrate: migrate ?? readMigrate(env), warn });
  await db.connection();
  const keys = keySourceFor({ home, databaseUrl }, secret);
  return clientOn(db, { ...shared, keys, onClose: () => db.close() });
}

function noticesTo(logger: Logger | undefined): Notices {
  return new Notices((level, message, fields) => {
    if (logger) tell(logger, level, message, fields);
    else if (level === 'warn') tell(console, level, `nightshift: ${message}`);
  });
}

async function connectOverHttp(options: ClientOptions, shared: AdderOptions): Promise<Client> {
  const misplaced = ONLY_FOR_A_DATABASE.find((name) => options[name] !== undefined);
  if (misplaced === 'databaseUrl')
    throw new InvalidInputError('createClient: give either "databaseUrl", or "url" and "token"');
  if (misplaced)
    throw new InvalidInputError(
      `createClient: over HTTP the server encrypts and migrates, so leave "${misplaced}" out`,
    );
  const [{ Api }, { clientOver }] = await Promise.all([
    import('./http.js'),
    import('./http-port.js'),
  ]);
  const api = new Api(options.url, options.token);
  await api.send({ method: 'GET', path: '/session' });
  return clientOver(api, shared);
}
