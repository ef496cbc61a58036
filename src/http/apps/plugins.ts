// Shows each request and each response to the apps' plugins.
import type { FastifyRequest } from 'fastify';
import { isAnswer } from '../../server/platform/respond.js';
import type { PluginRequest, PluginResponse } from '../../server/platform/route.js';
import type { Server } from '../../server/server.js';
import { userOf } from '../access/guard.js';
import type { Web } from '../routes.js';
import { pageOf, renderPage } from './page.js';
import { sendAnswer } from './send.js';

export function addPlugins(web: Web, server: Server): void {
  const { plugins } = server.registry.platform;
  if (plugins.length === 0) return;
  const seen = new WeakMap<FastifyRequest, PluginRequest>();
  // Both hooks get the same object, so that a plugin can use it as a key for its own state.
  const viewOf = (request: FastifyRequest) =>
    seen.set(request, seen.get(request) ?? toView(request)).get(request) as PluginRequest;

  web.addHook('onRequest', async (request, reply) => {
    for (const { app, onRequest } of plugins) {
      const answer = await onRequest?.({ request: viewOf(request), server });
      if (isAnswer(answer)) return sendAnswer(server, reply, app, answer);
    }
    return undefined;
  });

  web.addHook('onSend', async (request, reply, payload) => {
    const page = pageOf(request);
    const before = reply.getHeaders();
    const body = !page && typeof payload === 'string' ? payload : undefined;
    const response: PluginResponse = {
      status: reply.statusCode,
      headers: { ...before },
      body,
      page,
    };
    for (const { app, onResponse } of plugins) {
      // A plugin's error is only logged: the request has already taken effect, and the caller must
      // get its response.
      try {
        await onResponse?.({ request: viewOf(request), response, user: userOf(request), server });
      } catch (err) {
        server.log.error({ err }, `a plugin of the app ${app} failed`);
      }
    }
    for (const name of Object.keys(before)) void reply.removeHeader(name);
    for (const [name, value] of Object.entries(response.headers))
      if (value !== undefined) void reply.header(name, value);
    void reply.code(response.status);
    if (response.page) return renderPage(server, request, response.page);
    return body === undefined ? payload : response.body;
  });
}

function toView({ method, url, query, raw, ip }: FastifyRequest): PluginRequest {
  const path = url.replace(/\?.*/, '').replace(/^\/sign-in\/.*/, '/sign-in/');
  return { method, path, query: { ...(query as object) }, headers: raw.headers, address: ip };
}
