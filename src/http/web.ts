// The web server: what every request goes through, and the routes that each role has.
import { randomBytes } from 'node:crypto';
import { STATUS_CODES } from 'node:http';
import type { Socket } from 'node:net';
import { fastify } from 'fastify';
import { serializerCompiler, type ZodTypeProvider } from 'fastify-type-provider-zod';
import { errorCode, errorMessage, NightshiftError } from '../core/errors.js';
import type { Server } from '../server/server.js';
import { authenticator, type Authenticate } from './access/authenticate.js';
import { guard } from './access/guard.js';
import { SECURITY_HEADERS } from './access/headers.js';
import { limitArrival } from './body.js';
import { answerErrors, errorBody, Refusal } from './errors.js';
import { readInput } from './input.js';
import { probes } from './probes.js';
import type { Web } from './routes.js';

export interface Listening {
  url: string;
  port: number;
  close(): Promise<void>;
}

/**
 * Which routes a process serves. A worker or a scheduler serves only `probes`, and a testbed only
 * `apps`.
 */
export type Surface = 'everything' | 'probes' | 'apps';

const MAX_BODY_BYTES = 64 * 1024;
const TOO_SLOW = new Refusal(408, 'the request took too long to arrive');

/** `prepare` gets the server before any route is added. */
export async function createWeb(
  server: Server,
  surface: Surface,
  prepare?: (web: Web) => void,
  authenticate: Authenticate = authenticator(server),
): Promise<Web> {
  const onError = answerErrors(server);
  const web = fastify({
    forceCloseConnections: true,
    bodyLimit: MAX_BODY_BYTES,
    trustProxy: server.config.trustedProxies.length > 0 && server.config.trustedProxies,
    genReqId: () => randomBytes(6).toString('hex'),
    routerOptions: { maxParamLength: 500 },
    frameworkErrors: (error, request, reply) =>
      onError(error, request, reply.headers(SECURITY_HEADERS)),
    clientErrorHandler: refuseMalformed,
  }).withTypeProvider<ZodTypeProvider>();
  prepare?.(web);
  readInput(web);
  web.setSerializerCompiler(serializerCompiler);
  web.setErrorHandler(onError);
  web.addHook('onRequest', (request, reply, done) => {
    void reply.headers(SECURITY_HEADERS);
    // A testbed's request has no connection that could be slow.
    if (surface !== 'apps') limitArrival(request, () => refuseOn(request.socket, TOO_SLOW));
    done();
  });
  const site = surface === 'probes' ? undefined : await import('./site.js');
  site?.addPlugins(web, server);
  // Refused here, so that the body of a request for no route is never read.
  web.addHook('onRequest', (request, _reply, done) =>
    done(request.is404 ? new Refusal(404, NO_ROUTE[surface]) : undefined),
  );
  web.addHook('onRequest', guard(authenticate));
  if (surface === 'everything') await site?.addSite(web, server);
  await site?.addApps(web, server);
  if (surface !== 'apps') probes(web, server);
  return web;
}

const NO_ROUTE: Record<Surface, string> = {
  everything: 'there is no such route with this method; /openapi.json lists them',
  apps: "none of the testbed's apps has such a route with this method",
  probes:
    'this process serves only /healthz, /readyz and /metrics; `nightshift serve` has the rest',
};

export async function startWeb(server: Server, port: number, surface: Surface): Promise<Listening> {
  const { host } = server.config;
  const web = await createWeb(server, surface);
  await web.ready();
  try {
    const url = await web.listen({ host, port });
    return { url, port: Number(new URL(url).port || 80), close: () => web.close() };
  } catch (error) {
    if (errorCode(error) === 'EADDRINUSE')
      throw new NightshiftError(
        `port ${port} on ${host} is already in use; choose another with --port or PORT`,
      );
    throw new NightshiftError(
      `cannot listen on ${host}:${port}: ${errorMessage(error)}; check HOST and PORT`,
    );
  }
}

/** Answers a connection whose bytes could not be parsed as an HTTP request. */
function refuseMalformed(error: Error, socket: Socket): void {
  const refusal =
    {
      HPE_HEADER_OVERFLOW: new Refusal(431, 'the URL and the headers together exceed 16 KiB'),
      ERR_HTTP_REQUEST_TIMEOUT: TOO_SLOW,
    }[errorCode(error) ?? ''] ?? new Refusal(400, `this is not valid HTTP: ${error.message}`);
  refuseOn(socket, refusal);
}

function refuseOn(socket: Socket, refusal: Refusal): void {
  const body = JSON.stringify(errorBody(refusal));
  const head = [
    `HTTP/1.1 ${refusal.status} ${STATUS_CODES[refusal.status] ?? ''}`,
    'Content-Type: application/json',
    `Content-Length: ${Buffer.byteLength(body)}`,
    'Connection: close',
  ];
  if (socket.writable) socket.write(`${head.join('\r\n')}\r\n\r\n${body}`);
  socket.destroy();
}
