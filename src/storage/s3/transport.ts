// Sends the signed requests of Amazon's SDK through Http, for its connection pool, timeouts and
// retries.
import { StorageError } from '../driver.js';
import { headerOf, textOf, type Http, type HttpResponse } from '../http/client.js';
import { COPY_TIMEOUT_MS } from '../objects/store.js';
import { BusyServerError } from '../http/retry.js';

interface SignedRequest {
  method: string;
  protocol: string;
  hostname: string;
  port?: number;
  path: string;
  query?: Record<string, string | string[] | null>;
  headers: Record<string, string>;
  body?: string | Uint8Array;
}

const responses = new WeakMap<object, HttpResponse>();

/** Returns the HTTP response for a body that the SDK has passed on unread. */
export function responseOf(body: object | undefined): HttpResponse {
  const response = body && responses.get(body);
  if (!response) throw new StorageError('other', 'the server sent no file');
  return response;
}

/**
 * An option for `send`: `divert` receives the body of a successful response, and the SDK gets an
 * empty one to parse.
 */
export interface Diversion {
  requestTimeout?: undefined;
  divert?: (text: string) => void;
}

export function transportOver(http: Http) {
  const long = Math.max(COPY_TIMEOUT_MS, http.limits.timeoutMs);
  return {
    handle(signed: SignedRequest, { divert }: Diversion = {}) {
      const { method, protocol, hostname, port, path, query = {}, headers, body } = signed;
      const search = Object.entries(query)
        .map(([name, value]) => `${escape(name)}=${escape(String(value ?? ''))}`)
        .join('&');
      const isSlow = 'x-amz-copy-source' in headers || (method === 'POST' && 'uploadId' in query);
      const request = {
        method,
        origin: `${protocol}//${hostname}${port ? `:${port}` : ''}`,
        path: search ? `${path}?${search}` : path,
        headers,
        body,
        ...(isSlow && { headersTimeout: long, bodyTimeout: long }),
      };
      return http.send(request, async (response) => {
        const { statusCode } = response;
        // Amazon gives this now and then, and asks for the request again.
        if (statusCode === 500) {
          await response.body.dump();
          const retryAfter = headerOf(response, 'retry-after');
          throw new BusyServerError('the server failed (HTTP 500)', retryAfter);
        }
        if (divert && statusCode === 200) {
          divert(await textOf(response));
          return { response: { statusCode, headers: {}, body: new Uint8Array() } };
        }
        responses.set(response.body, response);
        const names = Object.keys(response.headers);
        const single = Object.fromEntries(names.map((it) => [it, headerOf(response, it)]));
        return { response: { statusCode, headers: single, body: response.body } };
      });
    },
  };
}

/** Escapes text in the same way as the request's signature does. */
function escape(text: string): string {
  return encodeURIComponent(text).replace(
    /[!'()*]/g,
    (sign) => `%${sign.charCodeAt(0).toString(16).toUpperCase()}`,
  );
}
