// Large objects: a manifest, and segments in a container beside it that belong to it alone.
import { randomUUID } from 'node:crypto';
import { unescape } from 'node:querystring';
import { z } from 'zod';
import { failedAs, StorageError } from '../driver.js';
import { headerOf } from '../http/client.js';
import { forEach } from '../objects/bulk.js';
import { pagesOf } from '../objects/store.js';
import { splitKey, type Account } from './account.js';
import { jsonOf } from './login.js';
import { listPage } from './page.js';

const manifestSchema = z.array(z.object({ name: z.string().optional() }));

/** `store` puts the next segment at the key that it is given. */
export async function putInSegments(
  account: Account,
  { key, headers }: { key: string; headers: Record<string, string> },
  store: (key: string, index: number) => Promise<{ size: number; more: boolean }>,
): Promise<void> {
  const container = `${splitKey(key)[0]}_segments`;
  const folder = `${container}/${randomUUID()}`;
  const keys: string[] = [];
  const manifest: { path: string; size_bytes: number }[] = [];
  let isComplete = false;
  try {
    while (!isComplete) {
      // Sent before every segment, because it also renews an expired token, and a streamed segment
      // cannot be retried.
      await account.send({ method: 'PUT', key: container, allow: [403] });
      const segment = `${folder}/${String(keys.length).padStart(6, '0')}`;
      const { size, more } = await store(segment, keys.push(segment) - 1);
      manifest.push({ path: `/${segment}`, size_bytes: size });
      isComplete = !more;
    }
    const query = { 'multipart-manifest': 'put' };
    const body = JSON.stringify(manifest);
    await account.send({ method: 'PUT', key, query, headers, body, slow: true });
  } catch (error) {
    // A manifest whose answer was lost may have been stored, and then needs its segments.
    if (!isComplete || !failedAs('unavailable', error))
      await removeKeys(account, keys).catch(() => undefined);
    throw error;
  }
}

/**
 * The segments to delete with an object. Segments that are stored anywhere else are left, as they
 * may be somebody's files.
 */
export async function segmentsOf(account: Account, key: string): Promise<string[]> {
  const head = await account.send({ method: 'HEAD', key, query: { symlink: 'get' }, allow: [404] });
  const isStatic = headerOf(head, 'x-static-large-object')?.toLowerCase() === 'true';
  const prefix = unescape(headerOf(head, 'x-object-manifest') ?? '');
  const [container] = splitKey(key);
  const isOwn = (segment: string) => {
    const [home, name] = splitKey(segment);
    return name !== '' && [`${container}_segments`, `${container}+segments`].includes(home);
  };
  if (!(isStatic || isOwn(prefix)) || (await keepsVersions(account, container))) return [];
  const keys = await (isStatic ? readManifest(account, key) : listKeys(account, prefix));
  return keys.filter((it) => isOwn(it) && !it.split('/').includes('..'));
}

export function removeKeys(account: Account, keys: string[]): Promise<void> {
  return forEach(keys, account.http.limits.connections, async (key) => {
    await account.send({ method: 'DELETE', key, allow: [404] });
  });
}

/**
 * Whether the container keeps old versions. If it does, an old manifest still needs its segments.
 */
async function keepsVersions(account: Account, container: string): Promise<boolean> {
  const { headers } = await account.send({ method: 'HEAD', key: container });
  return ['x-versions-location', 'x-history-location', 'x-versions-enabled'].some(
    (name) => name in headers,
  );
}

async function readManifest(account: Account, key: string): Promise<string[]> {
  const query = { 'multipart-manifest': 'get' };
  const manifest = await jsonOf(await account.open({ method: 'GET', key, query }), manifestSchema);
  if (!manifest) throw new StorageError('other', 'the list of its segments cannot be read');
  return manifest.map(({ name = '' }) => name.replace(/^\//, ''));
}

async function listKeys(account: Account, prefix: string): Promise<string[]> {
  const keys: string[] = [];
  for await (const { objects } of pagesOf({ list: (it) => listPage(account, it) }, { prefix }))
    keys.push(...objects.map(({ key }) => key));
  return keys;
}
