// WebDAV's one route, which finds the tree and the method that a request is for.
import type { FastifyReply, FastifyRequest } from 'fastify';
import { DAV_ROOT } from './names.js';
import type { Server } from '../../server/server.js';
import { callerOf } from '../../http/access/guard.js';
import { leaveBodiesUnread } from '../../http/body.js';
import { answerErrors, Refusal } from '../../http/errors.js';
import type { Web } from '../../http/routes.js';
import { addressOf, hrefOf, TREES, type Address, type Methods } from './address.js';
import { fileMethods } from './files.js';
import { depthOf } from './headers.js';
import { propertiesOf, readXml, sendDavRefusal, sendResources, wantedBy } from './multistatus.js';
import { search } from './search.js';
import { trashMethods } from './trash.js';
import { uploadMethods } from './uploads.js';

const OWN_METHODS = [
  'PROPFIND',
  'PROPPATCH',
  'SEARCH',
  'MKCOL',
  'COPY',
  'MOVE',
  'LOCK',
  'UNLOCK',
  'REPORT',
];
const METHODS: Record<(typeof TREES)[number], Methods> = {
  files: fileMethods,
  uploads: uploadMethods,
  trashbin: trashMethods,
};

export async function addDav(web: Web, server: Server): Promise<void> {
  for (const method of OWN_METHODS) web.addHttpMethod(method, { hasBody: true });
  await web.register((scope, _options, done) => {
    leaveBodiesUnread(scope);
    scope.setErrorHandler(answerErrors(server, sendDavRefusal));
    // Content-Type is not used here. It is removed because Fastify would reject a malformed one.
    scope.addHook('onRequest', (request, _reply, next) => {
      delete request.raw.headers['content-type'];
      next();
    });
    for (const url of [DAV_ROOT, `${DAV_ROOT}/*`]) {
      scope.route({
        url,
        method: ['GET', 'HEAD', 'OPTIONS', 'PUT', 'POST', 'DELETE', ...OWN_METHODS],
        config: { access: 'user', basic: 'asked' },
        schema: { hide: true },
        handler: (request, reply) => serve(server, request, reply),
      });
    }
    done();
  });
}

async function serve(server: Server, request: FastifyRequest, reply: FastifyReply) {
  const address = await addressOf(server, request, request.url);
  const { tree, uid, names } = address;
  const methods: Methods = {
    OPTIONS: async () =>
      reply
        .headers({ dav: '1, 3', dasl: '<DAV:basicsearch>', 'ms-author-via': 'DAV', allow })
        .send(),
    SEARCH: search,
    ...(tree && uid !== undefined
      ? METHODS[tree]
      : { PROPFIND: () => listTop(request, reply, address) }),
  };
  const allow: string = Object.keys(methods).join(', ');
  const method = methods[request.method];
  if (!method) throw new Refusal(405, `this takes only ${allow}`, { allow });
  return method({ server, request, reply, uid: uid ?? callerOf(request).uid, names });
}

/**
 * Lists the levels above a user's folder, for clients that browse from the root. A user sees only
 * their own name.
 */
async function listTop(request: FastifyRequest, reply: FastifyReply, { tree }: Address) {
  const wanted = wantedBy(await readXml(request, 'propfind'));
  const below = tree ? [[tree, callerOf(request).uid]] : TREES.map((it) => [it]);
  const folders = [tree ? [tree] : [], ...(depthOf(request) === '0' ? [] : below)];
  const properties = propertiesOf(true, {});
  return sendResources(
    reply,
    wanted,
    folders.map((it) => ({ href: hrefOf(it, true), properties })),
  );
}
