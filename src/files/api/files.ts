// The routes that show whose files there are, and browse them.
import { z } from 'zod';
import { refusal, type Routes } from '../../http/routes.js';
import * as schemas from './file-schemas.js';
import { text } from '../../http/api/job-schemas.js';
import { limit, offset } from '../../http/api/query-schemas.js';

const tags = ['Files'];

export const fileRoutes: Routes = (web, server) => {
  web.get(
    '/api/v1/users',
    {
      schema: {
        tags,
        operationId: 'listUsers',
        summary: "List the users' names",
        querystring: z.strictObject({ offset, limit: limit(200, 1000) }),
        response: { 200: schemas.users.describe('A page, by name') },
      },
    },
    async ({ query }) => {
      const { user } = await server.db.prisma();
      const [total, users] = await Promise.all([
        user.count(),
        user.findMany({
          select: { uid: true },
          orderBy: { foldedUid: 'asc' },
          skip: query.offset,
          take: query.limit,
        }),
      ]);
      return { total, users };
    },
  );

  web.get(
    '/api/v1/files',
    {
      schema: {
        tags,
        operationId: 'browseFiles',
        summary: 'Read a file with its metadata, or a page of a folder',
        description: 'It comes from the index, so the storage is not asked.',
        querystring: z.strictObject({
          path: schemas.path,
          after: text(4096).optional().describe('The `next` of the page before'),
          limit: limit(100, 1000),
        }),
        response: {
          200: schemas.listing.describe('The file or folder'),
          404: refusal('There is no such user, or the index has no such path'),
        },
      },
    },
    async ({ query: { path, ...page } }) => {
      const { view } = await server.mounts.locate(path);
      const { file, children, next } = await server.files.browse(path, page);
      return {
        file: schemas.toFile(view, file),
        children: children.map((it) => schemas.toFile(view, it)),
        next,
      };
    },
  );
};
