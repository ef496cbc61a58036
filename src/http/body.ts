// Streams a request's body to routes that read it themselves, and times out a body that stalls.
import type { FastifyInstance, FastifyRequest } from 'fastify';
import { Refusal } from './errors.js';

const WITHIN_MS = 120_000;
const timers = new WeakMap<FastifyRequest, NodeJS.Timeout>();

/**
 * Times out a body that is too slow. Node's own request timeout would also end a long upload that
 * is making progress.
 */
export function limitArrival(request: FastifyRequest, tooSlow: () => void): void {
  const { raw, headers } = request;
  if (!headers['transfer-encoding'] && !Number(headers['content-length'])) return;
  const timer = setTimeout(() => raw.complete || tooSlow(), WITHIN_MS).unref();
  raw.once('close', () => clearTimeout(timer));
  timers.set(request, timer);
}

/** Turns off body parsing for all routes of `scope`, so give it a scope of its own. */
export function leaveBodiesUnread(scope: FastifyInstance): void {
  scope.removeAllContentTypeParsers();
  scope.addContentTypeParser('*', (_request, _payload, done) => done(null));
}

/**
 * Streams the body. Each chunk resets the timeout, so an upload may take any time as long as it
 * never stalls.
 */
export async function* contentOf(request: FastifyRequest): AsyncGenerator<Buffer> {
  const { raw } = request;
  try {
    // Keep the connection open if the reader stops early, or the client would never see the error
    // response.
    for await (const chunk of raw.iterator({ destroyOnReturn: false })) {
      timers.get(request)?.refresh();
      yield chunk as Buffer;
    }
  } catch {
    throw new Refusal(400, 'the request was cut off');
  } finally {
    raw.resume();
  }
}

export function lengthOf({ headers }: FastifyRequest): number | undefined {
  return headers['content-length'] === undefined ? undefined : Number(headers['content-length']);
}

export async function readBody(request: FastifyRequest, limit: number): Promise<Buffer> {
  const tooLarge = () => new Refusal(413, `the body exceeds this route's limit of ${limit} bytes`);
  if ((lengthOf(request) ?? 0) > limit) throw tooLarge();
  const chunks: Buffer[] = [];
  let bytes = 0;
  for await (const chunk of contentOf(request)) {
    if ((bytes += chunk.length) > limit) throw tooLarge();
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}
