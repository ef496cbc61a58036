// HTTP for the backends that need no library: pooled, with timeouts, verified TLS and Retry-After.
import { Readable } from 'node:stream';
import type { Dispatcher } from 'undici';
import { errorCode, errorMessage } from '../../core/errors.js';
import type { Options } from '../backend.js';
import { StorageError, type StorageErrorKind } from '../driver.js';
import { limitsOf, networkFailure, timedOut, type Limits } from '../remote.js';
import { createAgent, type RequestAgent } from './agent.js';
import { BusyServerError, Patience } from './retry.js';

export interface HttpRequest {
  method: string;
  origin: string;
  /** With its query, already encoded. It is sent as it is, so `a/../b` stays that. */
  path: string;
  headers?: Record<string, string>;
  /**
   * A stream cannot be sent twice, so a request with one is not retried when the server is busy.
   */
  body?: string | Uint8Array | Readable;
  /**
   * Whether it is safe to retry when the server may already have carried it out. True by default,
   * except for POST and PATCH.
   */
  idempotent?: boolean;
}

/** Its body must be read, or dumped, to free the connection. */
export type HttpResponse = Dispatcher.ResponseData;

const BUSY = [429, 503];
// The server behind the gateway may have done the work all the same.
const GATEWAY_FAILED = [502, 504];
const CLOSED = ['UND_ERR_SOCKET', 'ECONNRESET', 'EPIPE'];
const SLICE_BYTES = 2 ** 16;
const MAX_TEXT_BYTES = 64 * 2 ** 20;

export class Http {
  readonly limits: Limits;
  readonly #agent: RequestAgent;
  readonly #patience = new Patience();

  constructor(options: Options) {
    this.limits = limitsOf(options);
    const { timeoutMs, connections } = this.limits;
    this.#agent = createAgent({
      connections,
      headersTimeout: timeoutMs,
      bodyTimeout: timeoutMs,
      connect: { timeout: timeoutMs, ca: options.ca },
    });
  }

  /** Gives what `read` makes of the response. It may throw a BusyServerError to send again. */
  send<Result>(
    request: HttpRequest,
    read: (response: HttpResponse) => Result | Promise<Result>,
  ): Promise<Result> {
    const { body, method, idempotent = method !== 'POST' && method !== 'PATCH' } = request;
    const repeatable = typeof body !== 'object' || ArrayBuffer.isView(body);
    const busy = idempotent ? [...BUSY, ...GATEWAY_FAILED] : BUSY;
    const attempt = async () => {
      try {
        const response = await this.#request(request, repeatable && idempotent);
        if (!busy.includes(response.statusCode)) return await read(response);
        await response.body.dump();
        const message = `the server is busy (HTTP ${response.statusCode})`;
        throw new BusyServerError(message, headerOf(response, 'retry-after'));
      } catch (error) {
        throw this.explain(error);
      }
    };
    return this.#patience.send(attempt, repeatable ? undefined : 1);
  }

  /**
   * Converts a network error to a StorageError. Callers also use it for errors while streaming a
   * response body.
   */
  explain(error: unknown): StorageError {
    const code = errorCode(error) ?? '';
    if (/^UND_ERR_\w+_TIMEOUT$/.test(code)) return timedOut(this.limits.timeoutMs);
    if (/^(UND_ERR_SOCKET|UND_ERR_RES_CONTENT_LENGTH_MISMATCH|HPE_)/.test(code))
      return new StorageError('unavailable', 'the server broke off its answer');
    return networkFailure(error) ?? new StorageError('other', errorMessage(error));
  }

  close(): Promise<void> {
    this.#patience.end();
    return this.#agent.destroy();
  }

  /**
   * With `again`, retries on a closed connection, once for each in the pool, because the server may
   * have closed them all.
   */
  async #request(request: HttpRequest, again: boolean): Promise<HttpResponse> {
    for (let spare = again ? this.limits.connections : 0; ; spare--) {
      try {
        return await this.#agent.request(sliced(request));
      } catch (error) {
        if (spare === 0 || !CLOSED.includes(errorCode(error) ?? '')) throw error;
      }
    }
  }
}

/**
 * Sends a large body in slices. In one piece, the time that it takes to upload would count towards
 * the idle timeout.
 */
function sliced(request: HttpRequest): HttpRequest {
  const { body, headers = {} } = request;
  if (!ArrayBuffer.isView(body) || body.length <= SLICE_BYTES) return request;
  const slices = Array.from({ length: Math.ceil(body.length / SLICE_BYTES) }, (_, index) =>
    body.subarray(index * SLICE_BYTES, (index + 1) * SLICE_BYTES),
  );
  const others = Object.entries(headers).filter(([name]) => !/^content-length$/i.test(name));
  return {
    ...request,
    headers: { ...Object.fromEntries(others), 'content-length': String(body.length) },
    body: Readable.from(slices),
  };
}

export function headerOf({ headers }: HttpResponse, name: string): string | undefined {
  return [headers[name]].flat()[0];
}

export async function textOf({ body }: HttpResponse): Promise<string> {
  const chunks: Buffer[] = [];
  let bytes = 0;
  for await (const chunk of body as AsyncIterable<Buffer>) {
    bytes += chunk.length;
    if (bytes > MAX_TEXT_BYTES) throw new StorageError('other', "the server's answer is too large");
    chunks.push(chunk);
  }
  return Buffer.concat(chunks).toString();
}

/** Undefined for what is no JSON, such as the page of a proxy. */
export function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

/** Refused credentials count as `unavailable`: they say nothing about one path, and end a scan. */
export function kindOfStatus(status: number): StorageErrorKind {
  if (status === 404 || status === 410) return 'not-found';
  if (status === 403) return 'denied';
  return status === 401 || status === 408 || (status >= 500 && status !== 507)
    ? 'unavailable'
    : 'other';
}
