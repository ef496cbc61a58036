// Connects a producer to the ledger, loading only the code of the way that it takes.
import { checkDatabaseUrl, readDatabaseUrl, readEnvironment, readHome } from '../core/config.js';
import { InvalidInputError } from '../core/errors.js';
import { refuseUnknownOptions } from '../core/nearest.js';
import type { Client } from './client.js';

export interface ClientOptions {
  /** Without it: `DATABASE_URL`, or else the embedded database. */
  databaseUrl?: string;
  /** Goes over HTTP to the web server at this address, and needs no database. */
  url?: string;
  /** For `url`, from `nightshift tokens:create`. */
  token?: string;
}

/** Connects, and migrates the database if it needs to. */
export async function createClient(options: ClientOptions = {}): Promise<Client> {
  refuseUnknownOptions('createClient', options, ['databaseUrl', 'url', 'token']);
  // By the key, so that a variable which is not set does not quietly lead to another ledger.
  if ('url' in options || 'token' in options) return connectOverHttp(options);
  // Only the variables that a producer needs: its own PORT or LOG_LEVEL is no concern of ours.
  const env = [undefined, 'embedded'].includes(options.databaseUrl)
    ? readEnvironment()
    : process.env;
  const databaseUrl =
    options.databaseUrl === undefined
      ? readDatabaseUrl(env)
      : checkDatabaseUrl('databaseUrl', options.databaseUrl);
  const [{ Database }, { clientOn }] = await Promise.all([
    import('../db/database.js'),
    import('./database-port.js'),
  ]);
  const db = new Database({ databaseUrl, home: readHome(env) });
  await db.connection();
  return clientOn(db, { onClose: () => db.close() });
}

async function connectOverHttp({ databaseUrl, url, token }: ClientOptions): Promise<Client> {
  if (databaseUrl !== undefined)
    throw new InvalidInputError('createClient: give either "databaseUrl", or "url" and "token"');
  const [{ Api }, { clientOver }] = await Promise.all([
    import('./http.js'),
    import('./http-port.js'),
  ]);
  const api = new Api(url, token);
  await api.send({ method: 'GET', path: '/session' });
  return clientOver(api);
}
