// The routes that list the keys of files' metadata, and search by one.
import { z } from 'zod';
import { demandKey } from '../metadata/condition.js';
import { boundFromText, itemType } from '../metadata/values.js';
import { refusal, type Routes } from '../../http/routes.js';
import * as schemas from './file-schemas.js';
import { text } from '../../http/api/job-schemas.js';
import { flag, limit } from '../../http/api/query-schemas.js';

const tags = ['Files'];
const bound = (relation: string) => text(2048).optional().describe(`The value is ${relation} this`);

export const metadataRoutes: Routes = (web, server) => {
  web.get(
    '/api/v1/metadata/keys',
    {
      schema: {
        tags,
        operationId: 'listMetadataKeys',
        summary: "List the known keys of files' metadata",
        response: { 200: schemas.keys.describe('All, by name') },
      },
    },
    async () => {
      const known = Object.entries(await server.metadata.knownKeys());
      return { keys: known.map(([key, { type, indexed }]) => ({ key, type, indexed })) };
    },
  );

  web.get(
    '/api/v1/files/search',
    {
      schema: {
        tags,
        operationId: 'searchFiles',
        summary: 'Find the files at or below a path by an indexed key',
        description: 'Without a comparison, all that have the key. Of a list, one item must match.',
        querystring: z.strictObject({
          path: schemas.path,
          key: text(64).describe('An indexed key, which also gives the order unless it is a list'),
          eq: bound('exactly'),
          gt: bound('above'),
          gte: bound('at least'),
          lt: bound('below'),
          lte: bound('at most'),
          descending: flag.describe('From the highest value down'),
          after: text(4096).optional().describe('The `next` of the page before'),
          limit: limit(100, 1000),
        }),
        response: {
          200: schemas.found.describe('A page of files, with their metadata'),
          404: refusal('There is no such user'),
        },
      },
    },
    async ({ query: { path, key, descending, after, limit, ...bounds } }) => {
      const { view } = await server.mounts.locate(path);
      const { type } = demandKey(await server.metadata.keys(), key);
      const item = itemType(type);
      const comparisons = Object.entries(bounds).map(
        ([name, given]) =>
          [name, boundFromText(key, item === 'json' ? 'string' : item, given)] as const,
      );
      const { files, next } = await server.metadata.search(path, {
        where: { key, ...Object.fromEntries(comparisons) },
        orderBy: item === type ? key : undefined,
        descending,
        after,
        limit,
      });
      return { files: files.map((it) => schemas.toFile(view, it)), next };
    },
  );
};
