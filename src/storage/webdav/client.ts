// The WebDAV library's client, with Basic or Digest authentication, sending through Http.
import { Readable } from 'node:stream';
import { AuthType, createClient, getPatcher, type WebDAVClient } from 'webdav';
import { quote } from '../../core/errors.js';
import type { Options } from '../backend.js';
import { notFound, StorageError } from '../driver.js';
import {
  headerOf,
  Http,
  kindOfStatus,
  type HttpRequest,
  type HttpResponse,
} from '../http/client.js';
import { urlOf } from '../http/endpoint.js';

export type DavRequest = Omit<HttpRequest, 'origin'>;

interface FetchOptions {
  headers: Record<string, string>;
  signal?: AbortSignal;
}

const senders = new WeakMap<AbortSignal, (headers: Record<string, string>) => Promise<unknown>>();

// Replaces the library's fetch, which has no timeouts and sends credentials along redirects to
// other ports and subdomains. The hook is global, so our requests are recognised by their signal,
// and those of apps pass through.
async function hookFetch(): Promise<void> {
  // The library puts its fetch into the hook at its first request. This one uses no network.
  await createClient('data:,').customRequest('', { url: 'data:,', method: 'GET' });
  const original = getPatcher().get('fetch');
  getPatcher().patch('fetch', (...args): unknown => {
    const { signal, headers } = args[1] as FetchOptions;
    const send = signal && senders.get(signal);
    return send ? send(headers) : original?.call(undefined, ...args);
  });
}
let hooked: Promise<void> | undefined;

export class DavClient {
  readonly http: Http;
  readonly origin: string;
  readonly #digest: WebDAVClient;
  #client: WebDAVClient;

  constructor(options: Options) {
    const { host = '', secure, user: username = '', password = '' } = options;
    this.http = new Http(options);
    this.origin = urlOf(host, secure).origin;
    // The library encodes these as Latin-1, and servers expect UTF-8.
    const basic = `Basic ${Buffer.from(`${username}:${password}`).toString('base64')}`;
    this.#client = createClient(this.origin, { headers: username ? { authorization: basic } : {} });
    this.#digest = createClient(this.origin, { authType: AuthType.Digest, username, password });
  }

  /** Gives a response of any status but 401, and follows no redirect. */
  async send(request: DavRequest): Promise<HttpResponse> {
    const client = this.#client;
    const response = await this.#exchange(client, request);
    if (response.statusCode !== 401) return response;
    if (client !== this.#digest && digestChallengeOf(response)) {
      this.#client = this.#digest;
      return this.send(request);
    }
    const message = 'the server refused the credentials; check "user" and "password"';
    throw new StorageError('unavailable', message);
  }

  async #exchange(client: WebDAVClient, request: DavRequest): Promise<HttpResponse> {
    await (hooked ??= hookFetch());
    const { method, path, body } = request;
    const { signal } = new AbortController();
    const responses: HttpResponse[] = [];
    senders.set(signal, async (login) => {
      if (body instanceof Readable && body.readableDidRead)
        throw new StorageError('unavailable', 'the server asked for a new login during the upload');
      const headers = { ...request.headers, ...login };
      const response = await this.http.send(
        { ...request, origin: this.origin, headers },
        (it) => it,
      );
      responses.push(response);
      if (response.statusCode !== 401) return { status: 200 };
      await response.body.dump();
      return { status: 401, headers: { get: () => digestChallengeOf(response) } };
    });
    // The library sees only whether the login was accepted, and throws if it was not.
    await client
      .customRequest('', { url: this.origin + path, method, signal })
      .catch((error: unknown) => {
        if (error instanceof StorageError || responses.length === 0) throw error;
      });
    const response = responses.at(-1);
    if (!response) throw new StorageError('other', 'the request was not sent');
    return response;
  }
}

function digestChallengeOf({ headers }: HttpResponse): string | undefined {
  return [headers['www-authenticate']].flat().find((it) => /^digest /i.test(it ?? ''));
}

/** Where a redirect leads, or undefined if the response is none. */
export function redirectOf(response: HttpResponse, from: string): URL | undefined {
  const location = headerOf(response, 'location');
  const isRedirect = [301, 302, 303, 307, 308].includes(response.statusCode);
  return isRedirect && location && URL.canParse(location, from)
    ? new URL(location, from)
    : undefined;
}

/** The error for an unexpected response. Also frees its connection. */
export async function failureOf(response: HttpResponse): Promise<StorageError> {
  await response.body.dump();
  const status = response.statusCode;
  if (status >= 300 && status < 400) {
    const [location = ''] = (headerOf(response, 'location') ?? '').split('?');
    const message = `the server redirects to ${quote(location)}; correct "host", "secure" or "root"`;
    return new StorageError('unavailable', message);
  }
  const kind = status === 207 || status === 423 ? 'denied' : kindOfStatus(status);
  const cause = CAUSES[status] ?? 'the server did not carry out the request';
  return kind === 'not-found' ? notFound() : new StorageError(kind, `${cause} (HTTP ${status})`);
}

const CAUSES: Record<number, string> = {
  207: 'the server could do it for only a part of the folder',
  403: 'the server denies access to it',
  409: 'the folder to put it in does not exist',
  411: 'the server takes no upload of unknown length',
  413: 'the server takes no file of that size',
  423: 'it is locked',
  507: 'the server has no space left',
};
