// The types that the route files share.
import type {
  FastifyBaseLogger,
  FastifyInstance,
  RawReplyDefaultExpression,
  RawRequestDefaultExpression,
  RawServerDefault,
} from 'fastify';
import type { ZodTypeProvider } from 'fastify-type-provider-zod';
import type { Server } from '../server/server.js';
import { errorSchema } from './errors.js';

export type Web = FastifyInstance<
  RawServerDefault,
  RawRequestDefaultExpression,
  RawReplyDefaultExpression,
  FastifyBaseLogger,
  ZodTypeProvider
>;

export type Routes = (web: Web, server: Server) => void;

/**
 * Documents an error response of a route. Errors of access and of malformed input are added
 * automatically.
 */
export function refusal(when: string): typeof errorSchema {
  return errorSchema.describe(when);
}
