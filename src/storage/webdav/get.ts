// Fetches a file's content, from wherever the server says that it is.
import { StorageError, type Range } from '../driver.js';
import { headerOf } from '../http/client.js';
import { DOWNLOADED, rangeHeader } from '../http/transfer.js';
import { download } from '../http/download.js';
import { failureOf, redirectOf, type DavClient } from './client.js';

const MAX_REDIRECTS = 5;

/** `path` is escaped, and `size` is what the server has just said that the file has. */
export async function get(client: DavClient, path: string, size: number, range?: Range) {
  const request = {
    method: 'GET',
    headers: { 'accept-encoding': 'identity', ...rangeHeader(range) },
  };
  let from = client.origin + path;
  let response = await client.send({ ...request, path });
  for (let hops = 0, url; (url = redirectOf(response, from)); hops++) {
    const isDowngrade = from.startsWith('https:') && url.protocol !== 'https:';
    if (hops === MAX_REDIRECTS || isDowngrade) break;
    await response.body.dump();
    const next = { ...request, origin: url.origin, path: url.pathname + url.search };
    // Credentials are sent only to the mount's own origin.
    response = await (url.origin === client.origin
      ? client.send(next)
      : client.http.send(next, (it) => it));
    from = url.href;
  }
  const { statusCode, headers, body } = response;
  if (!DOWNLOADED.includes(statusCode)) throw await failureOf(response);
  const length = headerOf(response, 'content-length');
  // After a redirect, a wrong length means that this is not the file but, for example, a login
  // page.
  if (statusCode === 200 && from !== client.origin + path && Number(length ?? size) !== size) {
    await body.dump();
    throw new StorageError('unavailable', 'the server redirects to something other than the file');
  }
  const isFramed = length !== undefined || 'transfer-encoding' in headers;
  return download(client.http, response, range, isFramed ? undefined : size);
}
