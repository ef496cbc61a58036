// The file service's routes of OCS: the caller's quota, and the apps' file actions with their icons.
import type { FastifyInstance } from 'fastify';
import { z } from 'zod';
import { OWN_APP } from '../../core/l10n/catalogues.js';
import { actingAs, callerOf } from '../../http/access/guard.js';
import { SANDBOX } from '../../http/access/headers.js';
import { addOcsRoutes } from '../../http/apps/apps.js';
import { ASSET_ROUTE, sendAsset } from '../../http/apps/assets.js';
import { languageIn, visitOf, type Served } from '../../http/apps/serve.js';
import type { Server } from '../../server/server.js';
import { lineIcon, performAction, type RegisteredAction } from '../file-action.js';

const DEFAULT_ICON = lineIcon('M5 3l8 5-8 5Z');
/** Nextcloud's value for a quota without a limit. */
const UNLIMITED = -3;

export async function addFileOcs(
  web: FastifyInstance,
  server: Server,
  actions: RegisteredAction<Server>[],
): Promise<void> {
  await addOcsRoutes(web, server, [
    userRoute(server),
    ...actions.map((it) => actionRoute(server, it)),
  ]);
  for (const { app, action } of actions) {
    const { id, icon = DEFAULT_ICON } = action;
    web.get(`/apps/${app}/img/${id}.svg`, ASSET_ROUTE, (_request, reply) =>
      icon.endsWith('.svg')
        ? sendAsset(server, reply, app, icon)
        : reply.headers(SANDBOX).type('image/svg+xml').send(icon),
    );
  }
}

function userRoute(server: Server): Served {
  return {
    app: OWN_APP,
    ocs: true,
    access: 'user',
    url: '/cloud/user',
    summary: "Read the caller's name, groups and quota",
    async handler(_given, request) {
      const { uid, groups, quota } = await server.users.get(callerOf(request).uid);
      const home = `/${uid}/files`;
      const { size: used } = await server.files.get(home);
      const free = await server.files.room(home);
      const limit = quota === null ? { quota: UNLIMITED } : { quota, total: quota, free };
      return { id: uid, displayname: uid, groups, quota: { used, ...limit } };
    },
  };
}

const params = z.object({ fileId: z.coerce.number().int().describe('The `fileid`') });
const query = z.object({
  user: z
    .string()
    .max(200)
    .regex(/^[^\0]*$/)
    .optional()
    .describe("Whose file it is, for an administrator's session"),
});

function actionRoute(server: Server, { app, action }: RegisteredAction<Server>): Served {
  return {
    app,
    ocs: true,
    access: 'user',
    method: 'POST',
    url: `/apps/${app}/actions/${action.id}/:fileId`,
    summary: `Run the file action ${action.id}`,
    params,
    query,
    async handler(given, request) {
      const { uid, admin } = callerOf(request);
      const owner = await actingAs(server, request, query.parse(given.query).user ?? uid);
      const file = await server.files.getById(owner, params.parse(given.params).fileId);
      const visit = { ...visitOf(server, request, app), user: { uid, admin } };
      return performAction(action, visit, file, server.l10n(OWN_APP, languageIn(request)));
    },
  };
}
