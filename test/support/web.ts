// A cluster with a web server in the test's process, and callers of each kind.
import { issue } from '../../src/accounts/credentials.js';
import { fileService } from '../../src/files/app.js';
import { createWeb } from '../../src/http/web.js';
import { afterTest } from './cleanup.js';
import { createCluster } from './cluster.js';
import { createFolder } from './folders.js';

/** `call` is the administrator's. `routes` lists every route that the server has. */
export async function createSite(env = {}) {
  const cluster = await createCluster();
  const server = await cluster.server([], { NIGHTSHIFT_HOME: createFolder(), ...env }, [
    fileService,
  ]);
  const routes = [];
  const web = await createWeb(server, 'everything', (it) =>
    it.addHook('onRoute', (route) => routes.push(route)),
  );
  const address = await web.listen({ host: '127.0.0.1', port: 0 });
  afterTest(() => web.close());
  await server.users.add('admin', { admin: true });

  const tokenFor = async (uid, terms) => (await issue(server.db, 'token', uid, terms)).secret;
  const token = await tokenFor('admin');

  /** Gives a function of method, path, JSON body and more headers, to `{ status, headers, body }`. */
  const callWith =
    (credentials) =>
    async (method, path, body = undefined, headers = {}) => {
      const raw = typeof body === 'string' || Buffer.isBuffer(body);
      const response = await fetch(address + path, {
        method,
        redirect: 'manual',
        body: raw ? body : JSON.stringify(body),
        headers: {
          ...(body !== undefined && { 'content-type': 'application/json' }),
          ...credentials,
          ...headers,
        },
      });
      const text = await response.text();
      const isJson = text && response.headers.get('content-type')?.includes('json');
      return {
        status: response.status,
        headers: response.headers,
        body: isJson ? JSON.parse(text) : text,
      };
    };
  const bearer = (secret) => callWith({ authorization: `Bearer ${secret}` });
  const call = bearer(token);

  /** The body of a GET under /api/v1 that must succeed. */
  async function get(path) {
    const { status, body } = await call('GET', `/api/v1${path}`);
    if (status !== 200) throw new Error(`${path} gave ${status}: ${JSON.stringify(body)}`);
    return body;
  }

  return { ...cluster, web: server, address, routes, token, tokenFor, callWith, bearer, call, get };
}
