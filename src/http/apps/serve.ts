// Serves one route of an app: reads the request by its schemas, calls it, and sends its answer.
import type { FastifyInstance, FastifyReply, FastifyRequest, FastifySchema } from 'fastify';
import { z } from 'zod';
import { MAX_XML_BYTES, parseXml } from '../../core/xml.js';
import { isAnswer, respond } from '../../server/platform/respond.js';
import type { Route, RouteRequest } from '../../server/platform/route.js';
import type { Server } from '../../server/server.js';
import { userOf } from '../access/guard.js';
import { contentOf, readBody } from '../body.js';
import { Refusal } from '../errors.js';
import { parseJson, validate } from '../input.js';
import { envelopeOf, OCS_ROOTS, sendOcs } from '../ocs/envelope.js';
import { fieldsOf, fromXml } from './plain-xml.js';
import { sendAnswer } from './send.js';

export interface Served extends Omit<Route<Server>, 'path' | 'handler'> {
  /** Without the root of OCS. */
  url: string;
  handler: (given: RouteRequest<Server>, request: FastifyRequest) => unknown;
}

export function addRoute(scope: FastifyInstance, server: Server, route: Served): void {
  const { method = 'GET', access, csrf, ocs, isPage } = route;
  const urls = ocs ? OCS_ROOTS.map((root) => root + route.url) : [route.url];
  // An app's root path is served both with and without the trailing slash.
  for (const url of urls.flatMap((it) => (it.endsWith('/') ? [it, it.slice(0, -1)] : it))) {
    const shared = {
      url,
      config: { access, csrf, basic: ocs ? 'asked' : 'taken', isPage },
      handler: (request: FastifyRequest, reply: FastifyReply) =>
        serve(server, route, request, reply),
    } as const;
    const schema = isPage || url !== urls.at(-1) ? { hide: true } : describe(route);
    scope.route({ ...shared, method, schema, exposeHeadRoute: false });
    // HEAD gets its own route, because Fastify's automatic one reads the response stream to its
    // end, and an event stream never ends.
    if (method === 'GET') scope.route({ ...shared, method: 'HEAD', schema: { hide: true } });
  }
}

/** The route's schema, for OpenAPI only. This scope does not validate or serialize with it. */
function describe(route: Served): FastifySchema {
  const { app, method = 'GET', url, summary, description, params, query, body, ocs } = route;
  const data = route.response ?? z.unknown();
  return {
    tags: [app],
    operationId: `${method.toLowerCase()}${ocs ? '-ocs' : ''}${url.replace(/\W+/g, '-')}`,
    summary: summary ?? `${method} ${url}`,
    ...(description && { description }),
    ...(params && { params }),
    ...(query && { querystring: query }),
    ...(body &&
      body !== 'stream' && { body, consumes: ['application/json', 'application/xml', FORM] }),
    response: {
      200: (ocs ? envelopeOf(data) : data).describe(data.description ?? 'The answer'),
      ...(ocs && {
        default: envelopeOf(z.array(z.unknown())).describe('It failed; `message` says why'),
      }),
    },
  };
}

const FORM = 'application/x-www-form-urlencoded';

export const languageIn = ({ headers }: FastifyRequest) => headers['accept-language'] ?? '';

export function visitOf(server: Server, request: FastifyRequest, app: string) {
  const { t, n, l } = server.l10n(app, languageIn(request));
  return { server, user: userOf(request), t, n, l };
}

async function serve(server: Server, route: Served, request: FastifyRequest, reply: FastifyReply) {
  const gone = new AbortController();
  reply.raw.once('close', () => gone.abort());
  const query = Object.entries(request.query as object).filter(
    ([name]) => !route.ocs || name !== 'format',
  );
  const given = {
    ...visitOf(server, request, route.app),
    params: checked(route.params, 'params', { ...(request.params as object) }),
    query: checked(route.query, 'querystring', Object.fromEntries(query)),
    body: route.body === 'stream' ? undefined : checked(route.body, 'body', await bodyOf(request)),
    content: contentOf(request),
    headers: request.headers,
    signal: gone.signal,
  };
  const result = await route.handler(given, request);
  const answer = isAnswer(result) ? result : respond.json(result);
  if (!route.ocs || answer.kind !== 'json') return sendAnswer(server, reply, route.app, answer);
  return sendOcs(reply.code(answer.status ?? 200).headers(answer.headers ?? {}), answer.data);
}

function checked(schema: z.ZodType | undefined, part: string, input: unknown): unknown {
  const { value, error } = schema
    ? validate(schema, part, input)
    : { value: input, error: undefined };
  if (error) throw error;
  return value;
}

async function bodyOf(request: FastifyRequest): Promise<unknown> {
  const bytes = await readBody(request, MAX_XML_BYTES);
  const type = request.headers['content-type']?.split(';')[0]?.trim().toLowerCase() ?? '';
  if (bytes.length === 0) return undefined;
  if (/[/+]json$/.test(type)) return parseJson(bytes);
  if (/[/+]xml$/.test(type)) return fromXml(parseXml(bytes));
  if (type === FORM) return fieldsOf(new URLSearchParams(bytes.toString()));
  throw new Refusal(415, 'send the body as JSON, XML or a form, with its Content-Type');
}
