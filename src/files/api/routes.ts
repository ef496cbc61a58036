// Adds the file service's part of the API, and WebDAV.
import type { FastifyInstance } from 'fastify';
import type { ZodTypeProvider } from 'fastify-type-provider-zod';
import type { Server } from '../../server/server.js';
import { addDav } from '../dav/dav.js';
import { fileRoutes } from './files.js';
import { metadataRoutes } from './metadata.js';
import { storageRoutes } from './storage.js';
import { trashRoutes } from './trash.js';

export async function addRoutes(scope: FastifyInstance, server: Server): Promise<void> {
  const web = scope.withTypeProvider<ZodTypeProvider>();
  for (const add of [storageRoutes, fileRoutes, metadataRoutes, trashRoutes]) add(web, server);
  await addDav(web, server);
}
