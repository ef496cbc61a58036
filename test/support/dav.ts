// A file service with a web server, and its users as WebDAV clients.
import { request as httpRequest } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { issue } from '../../src/accounts/credentials.js';
import { fileInfosFromDav } from '../../src/files/dav/from-dav.js';
import { createWeb } from '../../src/http/web.js';
import { createService } from '../files/service.js';
import { afterTest } from './cleanup.js';

export const ROOT = '/remote.php/dav';
export const FILES = `${ROOT}/files/alice`;
export const NAMESPACES =
  'xmlns:d="DAV:" xmlns:oc="http://owncloud.org/ns" xmlns:nc="http://nextcloud.org/ns"';
export const propfind = (props) =>
  `<d:propfind ${NAMESPACES}><d:prop>${props}</d:prop></d:propfind>`;
export const proppatch = (props, verb = 'set') =>
  `<d:propertyupdate ${NAMESPACES}><d:${verb}><d:prop>${props}</d:prop></d:${verb}></d:propertyupdate>`;
export const basic = (name, password) => ({
  authorization: `Basic ${btoa(`${name}:${password}`)}`,
});

export async function listen(server) {
  const web = await createWeb(server, 'everything');
  afterTest(() => web.close());
  return web.listen({ host: '127.0.0.1', port: 0 });
}

/** The path goes as it is written. One that does not begin with a slash is below alice's files. */
export function clientOf(address, credentials) {
  function open(method, path, headers = {}) {
    const request = httpRequest(address, {
      method,
      path: path.startsWith('/') ? path : `${FILES}/${path}`,
      headers: { ...credentials, ...headers },
      agent: false,
    });
    const answer = new Promise((resolve, reject) =>
      request.on('response', resolve).on('error', reject),
    ).then(async (response) => {
      const bytes = await buffer(response);
      return {
        status: response.statusCode,
        headers: response.headers,
        text: bytes.toString(),
        bytes,
      };
    });
    return { request, answer };
  }
  function call(method, path, body = undefined, headers = {}) {
    const length = body === undefined ? {} : { 'content-length': Buffer.byteLength(body) };
    const { request, answer } = open(method, path, { ...length, ...headers });
    request.end(body);
    return answer;
  }
  const status = async (...args) => (await call(...args)).status;
  return Object.assign(call, {
    open,
    status,
    to: (method, from, to, headers = {}) =>
      status(method, from, undefined, {
        destination: to.startsWith('/') ? to : `${address}${FILES}/${to}`,
        ...headers,
      }),
    list: async (path, depth = '1') =>
      fileInfosFromDav((await call('PROPFIND', path, '', { depth })).text),
  });
}

/** `dav` is alice. Her files have been scanned. */
export async function createDav(files = {}, options = {}) {
  const s = await createService(files, options);
  await s.scan();
  await s.takeMetadataJobs();
  const address = await listen(s.server);
  const tokenOf = async (uid, terms) => (await issue(s.server.db, 'token', uid, terms)).secret;
  const as = async (uid, terms) => clientOf(address, basic(uid, await tokenOf(uid, terms)));
  return { ...s, address, tokenOf, as, dav: await as('alice') };
}
