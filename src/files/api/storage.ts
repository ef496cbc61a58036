// The routes that show, test, add and remove mounts, and start scans.
import { z } from 'zod';
import { InvalidInputError } from '../../core/errors.js';
import { refuseAmbiguousDuration } from '../../definitions/duration.js';
import { scanJob } from '../jobs.js';
import { describeBackend } from '../mounts/describe.js';
import { readMountStatus } from '../mounts/status.js';
import { PLACEHOLDER } from '../place.js';
import { scansOfPath } from '../scan/targets.js';
import { parseUserPath } from '../user-path.js';
import { refusal, type Routes } from '../../http/routes.js';
import { count, text } from '../../http/api/job-schemas.js';
import { limit, offset } from '../../http/api/query-schemas.js';
import * as schemas from './storage-schemas.js';

const tags = ['Storage'];

export const storageRoutes: Routes = (web, server) => {
  web.get(
    '/api/v1/mounts',
    {
      schema: {
        tags,
        operationId: 'listMounts',
        summary: "See the state of each mount and of each user's own folder",
        description:
          'A mount with `$user` in its options has an entry for each storage that it leads to.',
        querystring: z.strictObject({ offset, limit: limit(25, 200) }),
        response: { 200: schemas.mountStatus.describe('A page, with those in trouble first') },
      },
    },
    ({ query }) => readMountStatus(server, query),
  );

  web.get(
    '/api/v1/backends',
    {
      schema: {
        tags,
        operationId: 'listBackends',
        summary: 'Read the kinds of storage that can be mounted, and their options',
        response: { 200: schemas.backends.describe("Those of this process's apps too") },
      },
    },
    () => ({ backends: server.drivers.backends.all.map(describeBackend) }),
  );

  web.post(
    '/api/v1/mounts',
    {
      schema: {
        tags,
        operationId: 'addMount',
        summary: 'Add a mount, if its storage can be read',
        body: schemas.newMount,
        response: {
          200: z
            .object({ id: count, mountPoint: z.string() })
            .describe('It was added, or was there already'),
          404: refusal('There is no such user'),
        },
      },
    },
    ({ body }) => {
      refuseAmbiguousDuration('the scan interval', body.scanInterval ?? '');
      return server.mounts.add(body);
    },
  );

  web.post(
    '/api/v1/mounts/test',
    {
      schema: {
        tags,
        operationId: 'testMount',
        summary: 'Try to read a storage, without adding a mount',
        description: '`$user` stands for the first user who would have the mount.',
        body: schemas.newMount,
        response: {
          200: z.object({ ok: z.boolean(), error: z.string().nullable() }).describe('How it went'),
        },
      },
    },
    async ({ body }) => {
      refuseAmbiguousDuration('the scan interval', body.scanInterval ?? '');
      const { uid: named } = parseUserPath(body.mountPoint);
      const users = named === PLACEHOLDER ? await server.users.list() : [];
      const member = users.find(
        ({ groups }) => body.group === undefined || groups.includes(body.group),
      );
      const error = await server.mounts.test(body, member?.uid ?? named);
      return { ok: error === null, error };
    },
  );

  web.delete(
    '/api/v1/mounts/:id',
    {
      schema: {
        tags,
        operationId: 'removeMount',
        summary: 'Remove a mount; its files are not touched',
        params: z.object({
          id: z.coerce
            .number()
            .int()
            .min(0)
            .max(2 ** 31 - 1)
            .describe("The mount's id"),
        }),
        response: {
          200: z.object({ id: count }).describe('It was removed'),
          404: refusal('There is no such mount'),
        },
      },
    },
    async ({ params: { id } }) => {
      await server.mounts.remove(id);
      return { id };
    },
  );

  web.post(
    '/api/v1/scans',
    {
      schema: {
        tags,
        operationId: 'startScan',
        summary: 'Have a worker scan a path, without the mounts below it',
        body: z.strictObject({
          path: text(4096).describe('`/USER/files/...`'),
          allowEmpty: z
            .boolean()
            .optional()
            .describe('Remove the rows of a mount that has turned empty'),
          full: z
            .boolean()
            .optional()
            .describe('List everything, even where a change feed could be followed'),
        }),
        response: {
          200: z.object({ id: z.string(), created: z.boolean() }).describe('The job of the scan'),
          404: refusal('There is no such user or path'),
        },
      },
    },
    async ({ body: { path, ...flags } }) => {
      const { mount } = await server.mounts.locate(path);
      const scan = (await scansOfPath(server, path)).find(
        (it) => it.mountPoint === mount.mountPoint,
      );
      if (!scan) throw new InvalidInputError('that folder only leads to mounts; name one of those');
      return server.jobs.add(scanJob, { ...scan, ...flags });
    },
  );
};
