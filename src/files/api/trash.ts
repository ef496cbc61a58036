// The routes that delete files, and show, restore and remove what is in the trash.
import { z } from 'zod';
import { InvalidInputError, NightshiftError, NotFoundError } from '../../core/errors.js';
import { StorageError } from '../../storage/driver.js';
import { Refusal } from '../../http/errors.js';
import { refusal, type Routes } from '../../http/routes.js';
import * as schemas from './file-schemas.js';
import { text } from '../../http/api/job-schemas.js';
import { flag, limit, offset } from '../../http/api/query-schemas.js';

const tags = ['Files'];
const params = z.object({ id: text(100).describe('The id of a trash entry') });
const failures = {
  409: refusal('It is being moved just now, or its mount does not allow this'),
  424: refusal('Its storage cannot be reached, or has refused'),
};

export const trashRoutes: Routes = (web, server) => {
  web.delete(
    '/api/v1/files',
    {
      schema: {
        tags,
        operationId: 'deleteFile',
        summary: 'Move a file or a folder to the trash',
        querystring: z.strictObject({
          path: schemas.path,
          forGood: flag.describe(
            'Delete it even if its mount has no trash; otherwise that gets 409',
          ),
        }),
        response: {
          200: schemas.deletion.describe('It was deleted'),
          404: refusal('There is no such user or path'),
          ...failures,
        },
      },
    },
    async ({ query: { path, forGood } }) => {
      const deletion = await attempt(`delete ${path}`, server.trash.delete(path, { forGood }));
      return { partly: false, ...deletion };
    },
  );

  web.get(
    '/api/v1/trash',
    {
      schema: {
        tags,
        operationId: 'listTrash',
        summary: "See a user's trash, and when and why each entry expires",
        querystring: z.strictObject({
          uid: text(255).describe("The user's name"),
          offset,
          limit: limit(100, 1000),
        }),
        response: {
          200: schemas.trash.describe('A page, with the last deleted first'),
          404: refusal('There is no such user'),
        },
      },
    },
    async ({ query: { uid, ...page } }) =>
      schemas.trash.parse(await server.trash.outlook(uid, page)),
  );

  web.post(
    '/api/v1/trash/:id/restore',
    {
      schema: {
        tags,
        operationId: 'restoreTrashEntry',
        summary: 'Put an entry back, under a free name if its own is taken',
        params,
        response: {
          200: schemas.restored.describe('It was restored'),
          404: refusal('There is no such entry, or its bytes are missing'),
          ...failures,
        },
      },
    },
    ({ params: { id } }) => attempt('restore the entry', server.trash.restore(id)),
  );

  web.delete(
    '/api/v1/trash/:id',
    {
      schema: {
        tags,
        operationId: 'removeTrashEntry',
        summary: 'Delete an entry for good',
        params,
        response: {
          200: schemas.deletion
            .pick({ path: true, size: true })
            .extend({ id: z.string() })
            .describe('It is gone'),
          404: refusal('There is no such entry'),
          ...failures,
        },
      },
    },
    ({ params: { id } }) => attempt('remove the entry', server.trash.remove(id)),
  );
};

/**
 * Awaits `work`, and adds "cannot ..." to the message of a trash error, which states only the
 * cause.
 */
async function attempt<Result>(what: string, work: Promise<Result>): Promise<Result> {
  try {
    return await work;
  } catch (error) {
    if (!(error instanceof NightshiftError) || error instanceof InvalidInputError) throw error;
    throw new Refusal(statusOf(error), `cannot ${what}: ${error.message}`);
  }
}

// A storage failure is a 424, because clients and proxies take 502 and 503 to mean that the whole
// service is down.
function statusOf(error: NightshiftError) {
  if (error instanceof StorageError) return error.kind === 'not-found' ? 404 : 424;
  return error instanceof NotFoundError ? 404 : 409;
}
