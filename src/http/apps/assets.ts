// Serves the files in apps' folders `public`. Anybody may load them.
import { constants } from 'node:fs';
import { open, realpath } from 'node:fs/promises';
import { basename, join } from 'node:path';
import type { Readable } from 'node:stream';
import type { FastifyInstance, FastifyReply } from 'fastify';
import { contentType } from 'mime-types';
import { NotFoundError } from '../../core/errors.js';
import type { Server } from '../../server/server.js';
import { SANDBOX } from '../access/headers.js';

export const ASSET_ROUTE = { config: { access: 'public' }, schema: { hide: true } } as const;

export function addAssets(scope: FastifyInstance, server: Server): void {
  for (const app of server.registry.platform.publicFolders.keys()) {
    scope.get<{ Params: { '*': string } }>(
      `/apps/${app}/public/*`,
      ASSET_ROUTE,
      ({ params }, reply) => sendAsset(server, reply, app, params['*']),
    );
  }
}

export async function sendAsset(server: Server, reply: FastifyReply, app: string, path: string) {
  const folder = server.registry.platform.publicFolders.get(app);
  const content = folder && (await openAsset(folder, path).catch(() => undefined));
  if (!content) throw new NotFoundError("there is no such file in the app's folder public");
  return reply
    .headers(SANDBOX)
    .type(contentType(basename(path)) || 'application/octet-stream')
    .send(content);
}

// Not @fastify/static, which follows symbolic links out of the folder.
async function openAsset(folder: string, path: string): Promise<Readable | undefined> {
  // This refuses `..` as well as hidden files.
  if (/(^|[\\/])\./.test(path)) return undefined;
  const place = join(await realpath(folder), path);
  if ((await realpath(place)) !== place) return undefined;
  // Without O_NONBLOCK, opening a named pipe would wait for a writer.
  const file = await open(place, constants.O_RDONLY | constants.O_NONBLOCK);
  if ((await file.stat()).isFile()) return file.createReadStream();
  await file.close();
  return undefined;
}
