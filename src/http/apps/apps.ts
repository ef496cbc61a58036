// Adds all that apps serve: below /apps, in OCS, and at paths of their own choosing.
import type { FastifyInstance } from 'fastify';
import type { Server } from '../../server/server.js';
import { leaveBodiesUnread } from '../body.js';
import { answerErrors, Refusal, sendJsonRefusal, type SendRefusal } from '../errors.js';
import { OCS_ROOTS, sendOcsRefusal } from '../ocs/envelope.js';
import { capabilitiesRoute } from '../ocs/routes.js';
import type { Web } from '../routes.js';
import { addAssets } from './assets.js';
import { addRoute, type Served } from './serve.js';

export async function addApps(web: Web, server: Server): Promise<void> {
  const ofApps = server.registry.platform.routes.map(({ path, handler, ...rest }): Served => ({
    ...rest,
    url: `/apps/${rest.app}${path}`,
    handler: (given) => handler(given),
  }));
  const routes = [capabilitiesRoute(server), ...ofApps];
  for (const { routes: addRoutes } of server.registry.platform.webExtensions)
    if (addRoutes) await web.register(async (scope) => addRoutes(scope, server));

  await addScope(web, server, sendRefusalOrSignIn, (scope) => {
    for (const route of routes) if (!route.ocs) addRoute(scope, server, route);
    addAssets(scope, server);
  });
  await addOcsRoutes(
    web,
    server,
    routes.filter(({ ocs }) => ocs),
  );
  await addScope(web, server, sendOcsRefusal, (scope) => {
    for (const root of OCS_ROOTS) {
      scope.route({
        method: ['GET', 'POST', 'PUT', 'PATCH', 'DELETE'],
        url: `${root}/*`,
        config: { access: 'public' },
        schema: { hide: true },
        handler: () =>
          Promise.reject(new Refusal(404, 'there is no such route; /openapi.json lists them')),
      });
    }
  });
}

export function addOcsRoutes(
  web: FastifyInstance,
  server: Server,
  routes: Served[],
): Promise<void> {
  return addScope(web, server, sendOcsRefusal, (scope) => {
    for (const route of routes) addRoute(scope, server, route);
  });
}

/** A scope for routes that read and check their own input, and serialize their own answers. */
async function addScope(
  web: FastifyInstance,
  server: Server,
  sendRefusal: SendRefusal,
  addRoutes: (scope: FastifyInstance) => void,
): Promise<void> {
  await web.register((scope, _options, done) => {
    leaveBodiesUnread(scope);
    scope.setValidatorCompiler(() => () => true);
    scope.setSerializerCompiler(() => (data) => JSON.stringify(data));
    scope.setErrorHandler(answerErrors(server, sendRefusal));
    addRoutes(scope);
    done();
  });
}

const sendRefusalOrSignIn: SendRefusal = (reply, refusal) => {
  const { routeOptions, url, headers } = reply.request;
  if (refusal.status === 401 && routeOptions.config.isPage && headers.accept?.includes('text/html'))
    void reply.redirect(`/?next=${encodeURIComponent(url)}`, 303);
  else sendJsonRefusal(reply, refusal);
};
