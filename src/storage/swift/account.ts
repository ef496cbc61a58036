// Requests to one Swift account, with a token that is renewed when the server no longer takes it.
import { Readable } from 'node:stream';
import { z } from 'zod';
import type { Options } from '../backend.js';
import { notFound, StorageError } from '../driver.js';
import { Http, kindOfStatus, type HttpRequest, type HttpResponse } from '../http/client.js';
import { COPY_TIMEOUT_MS, encodeKey } from '../objects/store.js';
import { jsonOf, logIn, type Login } from './login.js';

export interface SwiftRequest extends Pick<HttpRequest, 'method' | 'headers' | 'body'> {
  /** `CONTAINER/OBJECT`, `CONTAINER`, or empty for the account. */
  key: string;
  query?: Record<string, string | undefined>;
  /** The server does much work before it answers. */
  slow?: boolean;
  /** The statuses besides those of success that are no error. */
  allow?: number[];
}

const USUAL_MAX_BYTES = 5 * 2 ** 30;
const infoSchema = z.object({ swift: z.object({ max_file_size: z.int().positive() }) });

const CAUSES: Record<number, string> = {
  400: 'the server does not take that name or request',
  401: 'the server refused the token',
  403: 'the server denies access to it',
  413: 'it is too large for the server, or for the quota',
  507: 'the server has no space left',
};

export class Account {
  readonly http: Http;
  #login: Promise<Login> | undefined;
  #maxBytes: number | undefined;

  constructor(private readonly options: Options) {
    this.http = new Http(options);
  }

  /** The body of the response must be read. */
  async open(request: SwiftRequest): Promise<HttpResponse> {
    const login = this.#currentLogin();
    let response = await this.#send(await login, request);
    if (response.statusCode === 401) {
      await response.body.dump();
      // Of many requests that find the token expired, only the first logs in.
      if (this.#login === login) this.#login = undefined;
      if (!(request.body instanceof Readable))
        response = await this.#send(await this.#currentLogin(), request);
    }
    const status = response.statusCode;
    if (status < 300 || request.allow?.includes(status)) return response;
    await response.body.dump();
    if (status === 404) throw notFound();
    const cause = CAUSES[status] ?? 'the server did not carry out the request';
    throw new StorageError(kindOfStatus(status), `${cause} (HTTP ${status})`);
  }

  /** For a request whose answer is all in its headers. */
  async send(request: SwiftRequest): Promise<HttpResponse> {
    const response = await this.open(request);
    await response.body.dump();
    return response;
  }

  /** The most that one object can hold. */
  async maxBytes(): Promise<number> {
    const { origin, path } = await this.#currentLogin();
    const request = { method: 'GET', origin, path: `${path.replace(/\/v1(\/.*)?$/, '')}/info` };
    // A server need not publish its limits.
    this.#maxBytes ??= await this.http.send(
      request,
      async (it) => (await jsonOf(it, infoSchema))?.swift.max_file_size ?? USUAL_MAX_BYTES,
    );
    return this.#maxBytes;
  }

  #currentLogin(): Promise<Login> {
    return (this.#login ??= logIn(this.http, this.options).catch((error: unknown) => {
      this.#login = undefined;
      throw error;
    }));
  }

  #send({ token, origin, path }: Login, { key, query = {}, slow, ...rest }: SwiftRequest) {
    const search = Object.entries(query)
      .flatMap(([name, value]) => (value ? [`${name}=${encodeURIComponent(value)}`] : []))
      .join('&');
    const request = {
      method: rest.method,
      origin,
      path: `${path}${key && `/${encodeKey(key)}`}${search && `?${search}`}`,
      headers: { ...rest.headers, 'x-auth-token': token },
      body: rest.body,
      // Without this, undici would close the connection after each HEAD.
      reset: false,
      ...(slow && { headersTimeout: Math.max(COPY_TIMEOUT_MS, this.http.limits.timeoutMs) }),
    };
    return this.http.send(request, (response) => response);
  }
}

export function splitKey(key: string): [container: string, name: string] {
  const cut = key.indexOf('/');
  return cut < 0 ? [key, ''] : [key.slice(0, cut), key.slice(cut + 1)];
}
