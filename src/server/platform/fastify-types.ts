// The types of Fastify that `app.web` hands to an app.
import type { Access } from './route.js';

export type { FastifyInstance, FastifyReply } from 'fastify';

declare module 'fastify' {
  interface FastifyContextConfig {
    /** Who may use the route. An administrator, unless it says otherwise. */
    access?: Access;
  }
}
