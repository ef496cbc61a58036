// Asks the server what a resource is, and what it holds.
import { StorageError } from '../driver.js';
import { failureOf, redirectOf, type DavClient } from './client.js';
import { readListing, type Listing } from './entries.js';
import { PROPFIND } from './multistatus.js';

/** `url` is `path` as it is sent. The answer is read whole, so that its connection is free again. */
export async function propfind(
  client: DavClient,
  url: string,
  path: string,
  depth: 0 | 1,
): Promise<Listing> {
  const headers = { depth: String(depth), 'content-type': 'application/xml; charset=utf-8' };
  const request = { method: 'PROPFIND', headers, body: PROPFIND };
  let response = await client.send({ ...request, path: url });
  // Only a redirect that adds a folder's trailing slash is followed. Its origin is ignored, as it
  // may be that of a server behind a proxy.
  if (!url.endsWith('/') && redirectOf(response, client.origin + url)?.pathname.endsWith('/')) {
    await response.body.dump();
    response = await client.send({ ...request, path: `${url}/` });
  }
  if (response.statusCode !== 207) {
    const failure = await failureOf(response);
    if (response.statusCode >= 300) throw failure;
    const message = 'the answer is not that of a WebDAV server; check "host" and "root"';
    throw new StorageError('unavailable', message);
  }
  try {
    return await readListing(response.body, path);
  } catch (error) {
    throw client.http.explain(error);
  }
}
