// The OpenAPI documents, generated from the routes' schemas and their access.
import swagger from '@fastify/swagger';
import type { FastifyContextConfig, FastifySchema, RouteOptions } from 'fastify';
import { jsonSchemaTransform, jsonSchemaTransformObject } from 'fastify-type-provider-zod';
import { z } from 'zod';
import { packageVersion } from '../../core/package.js';
import type { Server } from '../../server/server.js';
import { COOKIE } from '../access/cookie.js';
import { refusal, type Web } from '../routes.js';

const SCOPES = ['default', 'administration'];

const TAGS = {
  Jobs: 'Adding, reading and changing jobs',
  Cluster: 'Queues, failures, schedules and workers',
  Setup: 'Settings and setup checks',
  Session: 'Signing in, and what a page needs before that',
  Monitoring: 'For supervisors and Prometheus; workers serve these too',
};

/** Call it before the routes are added. */
export async function describeApi(web: Web, { registry: { platform } }: Server): Promise<void> {
  const described = [TAGS, ...platform.webExtensions.map(({ tags = {} }) => tags)];
  const tags = new Map(described.flatMap((it) => Object.entries(it)));
  // A tag without a description is the id of the app whose route it is.
  web.addHook('onRoute', ({ schema }) => {
    for (const tag of schema?.tags ?? [])
      if (!tags.has(tag)) tags.set(tag, `The routes of the app ${tag}`);
  });
  await web.register(swagger, {
    openapi: {
      openapi: '3.1.0',
      info: {
        title: 'Nightshift',
        version: packageVersion(),
        description: 'Everything that the dashboard does, and every call of the client SDK.',
        license: { name: 'MIT', identifier: 'MIT' },
      },
      servers: [{ url: '/' }],
      components: {
        securitySchemes: {
          token: { type: 'http', scheme: 'bearer', description: 'From `nightshift tokens:create`' },
          basic: {
            type: 'http',
            scheme: 'basic',
            description: "A user's name with their password or a token",
          },
          session: {
            type: 'apiKey',
            in: 'cookie',
            name: COOKIE,
            description: 'From signing in. A change also needs the header X-CSRF-Token.',
          },
        },
      },
    },
    transform: (route) => jsonSchemaTransform({ ...route, schema: complete(route.route) }),
    transformObject: (document) => ({
      ...jsonSchemaTransformObject(document),
      tags: [...tags].map(([name, description]) => ({ name, description })),
    }),
  });

  const options = { config: { access: 'public' }, schema: { hide: true } } as const;
  web.get('/openapi.json', options, () => web.swagger());
  for (const scope of SCOPES)
    web.get(`/openapi-${scope}.json`, options, () => within(scope, web.swagger()));
}

/** Adds what follows from a route's access and input, so that no route has to repeat it. */
function complete({ url, schema = {}, config }: RouteOptions): FastifySchema {
  const { access = 'admin', basic }: FastifyContextConfig = config ?? {};
  const errors = {
    ...((url.startsWith('/api/') ||
      (schema.body ?? schema.querystring ?? schema.params) !== undefined) && {
      400: refusal('The input is not valid; the message names the field'),
    }),
    ...(access !== 'public' && {
      401: refusal('There is no valid session or token'),
      403: refusal(
        "The user or the token may not do this, or a session's change lacks its CSRF token",
      ),
    }),
    ...(schema.body !== undefined && {
      413: refusal('The body is too large; the message gives the limit'),
      415: refusal(
        basic ? 'The body is not JSON, XML or a form' : 'The body is not application/json',
      ),
    }),
    ...(url.startsWith('/api/') && { 503: refusal('The database does not answer') }),
  };
  // OCS has its errors in its envelope.
  const response = {
    ...(!url.startsWith('/ocs/') && errors),
    ...(schema.response as object | undefined),
  };
  const security: FastifySchema['security'] =
    access === 'public' ? [] : [{ token: [] }, { session: [] }, ...(basic ? [{ basic: [] }] : [])];
  const scope = { 'x-scope': access === 'admin' ? 'administration' : 'default' };
  return { ...schema, ...scope, security, response };
}

const documentSchema = z.looseObject({
  paths: z.record(z.string(), z.record(z.string(), z.looseObject({ 'x-scope': z.string() }))),
});

function within(scope: string, whole: unknown): object {
  const document = documentSchema.parse(whole);
  const paths = Object.entries(document.paths).flatMap(([path, item]) => {
    const operations = Object.entries(item).filter(([, it]) => it['x-scope'] === scope);
    return operations.length > 0 ? [[path, Object.fromEntries(operations)] as const] : [];
  });
  return { ...document, paths: Object.fromEntries(paths) };
}
