// Turns whatever goes wrong in a request into the one shape of error that the API has.
import type { FastifyError, FastifyReply, FastifyRequest } from 'fastify';
import { z } from 'zod';
import { settlesWithin } from '../core/clock.js';
import { errorCode, errorMessage, isError, NightshiftError } from '../core/errors.js';
import { isUnavailable } from '../db/outages.js';
import type { Server } from '../server/server.js';

const CODES = {
  400: 'invalid_input',
  401: 'unauthenticated',
  403: 'forbidden',
  404: 'not_found',
  405: 'not_allowed',
  408: 'too_slow',
  409: 'conflict',
  412: 'conflict',
  413: 'too_large',
  414: 'too_large',
  415: 'unsupported_media_type',
  416: 'invalid_input',
  423: 'conflict',
  424: 'storage_failed',
  429: 'too_many_requests',
  431: 'too_large',
  500: 'internal',
  502: 'storage_failed',
  503: 'unavailable',
  507: 'no_space',
} as const;
type Status = keyof typeof CODES;

export const errorSchema = z
  .object({
    error: z.object({
      code: z.enum(Object.values(CODES)).describe('The kind of error, for programs'),
      message: z.string().describe('What failed and what to do, for people'),
    }),
  })
  .meta({ id: 'Error' });

/** A request that is refused with a status of its own. */
export class Refusal extends NightshiftError {
  constructor(
    readonly status: number,
    message: string,
    readonly headers: Record<string, string> = {},
  ) {
    super(message);
  }
}

export function errorBody({ status, message }: Refusal): z.output<typeof errorSchema> {
  const codes: Partial<Record<number, (typeof CODES)[Status]>> = CODES;
  // An app can answer with a status that has no code of its own.
  return { error: { code: codes[status] ?? CODES[status < 500 ? 400 : 500], message } };
}

const OUTAGE_LOGGED_EVERY_MS = 60_000;

/** Sends a refusal whose status and headers have been set. */
export type SendRefusal = (reply: FastifyReply, refusal: Refusal) => void;

export const sendJsonRefusal: SendRefusal = (reply, refusal) =>
  void reply.type('application/json').send(JSON.stringify(errorBody(refusal)));

export function answerErrors(server: Server, send = sendJsonRefusal) {
  const { log } = server;
  let quietUntil = 0;
  return (error: unknown, request: FastifyRequest, reply: FastifyReply): void => {
    const refusal = refusalByApps(server, error) ?? refusalFor(error, request);
    // Log the route's pattern and not the URL, which can contain a secret.
    if (refusal.status === 500)
      log.error({ err: error, route: request.routeOptions.url }, `request ${request.id} failed`);
    if (refusal.status === 503 && performance.now() >= quietUntil) {
      quietUntil = performance.now() + OUTAGE_LOGGED_EVERY_MS;
      log.warn(`requests get 503: ${errorMessage(refusal.cause ?? error)}`);
    }
    // Keep the connection open: a client that is still sending would get a broken pipe instead of
    // the 413.
    if (refusal.status === 413) void reply.removeHeader('connection');
    for (const name of ['content-length', 'content-disposition', 'etag', 'last-modified'])
      void reply.removeHeader(name);
    send(reply.code(refusal.status).headers(refusal.headers), refusal);
  };
}

export function unavailable(cause: unknown): Refusal {
  const refusal = new Refusal(503, 'the database does not answer', { 'retry-after': '5' });
  return Object.assign(refusal, { cause });
}

/**
 * Fails with a 503 after `ms`, because a frozen or unreachable database can leave a query
 * unanswered for many minutes.
 */
export async function inTime<Result>(reading: Promise<Result>, ms = 10_000): Promise<Result> {
  if (await settlesWithin(ms, reading)) return reading;
  throw unavailable(`the database gave no answer within ${ms / 1000} s`);
}

// Not instanceof, because an app can load its own copy of this package.
const BY_NAME = new Map<string, Status>([
  ['InvalidInputError', 400],
  ['AccessError', 403],
  ['NotFoundError', 404],
  ['ConflictError', 409],
]);

function refusalByApps({ registry }: Server, error: unknown): Refusal | undefined {
  for (const { errorResponse } of registry.platform.webExtensions) {
    const response = errorResponse?.(error);
    if (response) return new Refusal(response.status, response.message, response.headers);
  }
  return undefined;
}

function refusalFor(error: unknown, request: FastifyRequest): Refusal {
  if (error instanceof Refusal) return error;
  const known = isError(error) && BY_NAME.get(error.name);
  if (known) return new Refusal(known, error.message);
  const { statusCode = 500, message = '' } = (error ?? {}) as Partial<FastifyError>;
  if (statusCode === 413)
    return new Refusal(
      413,
      `the body exceeds this route's limit of ${request.routeOptions.bodyLimit} bytes`,
    );
  if (statusCode === 414) return new Refusal(414, 'a part of the path is too long');
  if (statusCode === 415)
    return new Refusal(415, 'send the body as JSON, with "Content-Type: application/json"');
  if (errorCode(error) === 'FST_ERR_BAD_URL')
    return new Refusal(400, 'the path has a % that is not a valid escape');
  if (statusCode >= 400 && statusCode < 500) return new Refusal(400, message);
  if (isUnavailable(error)) return unavailable(error);
  return new Refusal(500, `request ${request.id} failed; the server's log says why`);
}
