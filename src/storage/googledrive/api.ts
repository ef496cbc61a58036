// Requests to version 3 of Google Drive's API, and what its refusals mean.
import type { Readable } from 'node:stream';
import { z } from 'zod';
import type { Options } from '../backend.js';
import { notFound, StorageError, type Range, type StorageErrorKind } from '../driver.js';
import { contentOf, DOWNLOADED, rangeHeader } from '../http/transfer.js';
import { headerOf, Http, parseJson, textOf, type HttpResponse } from '../http/client.js';
import { OAuth, type SignedRequest } from '../http/oauth.js';
import { BusyServerError } from '../http/retry.js';

export type Query = Record<string, string | undefined>;

/** Drive does not know the page token, or no longer. */
export class StaleTokenError extends StorageError {}

const failure = z.object({
  error: z.object({
    message: z.string(),
    errors: z.array(z.object({ reason: z.string(), location: z.string().optional() })).default([]),
  }),
});

// A 403 can mean a rate limit, a problem with the whole account, or one forbidden file.
const TOO_FAST = ['rateLimitExceeded', 'userRateLimitExceeded'];
const ABOUT_ONE_FILE =
  /^(insufficient(File|Parent)Permissions|appNotAuthorizedToFile|cannot|fileNot|downloadQuota|forbidden)/;
const FULL = /^(storageQuotaExceeded|numChildrenInNonRootLimit|myDriveHierarchyDepthLimit)/;

export class DriveApi {
  readonly http: Http;
  readonly #oauth: OAuth;
  readonly #origin: string;

  constructor(options: Options) {
    const { endpoint, client_id = '', client_secret = '', refresh_token = '' } = options;
    this.#origin = endpoint ?? 'https://www.googleapis.com';
    this.http = new Http(options);
    this.#oauth = new OAuth(this.http, {
      vendor: 'Google',
      origin: endpoint ?? 'https://oauth2.googleapis.com',
      path: '/token',
      clientId: client_id,
      clientSecret: client_secret,
      refreshToken: refresh_token,
      clientOptions: '"client_id" and "client_secret"',
    });
  }

  get<Result>(route: string, query: Query, schema: z.ZodType<Result>): Promise<Result> {
    const request = { method: 'GET', path: pathOf(`drive/v3/${route}`, query) };
    return this.send(request, [200], (response) => this.#oauth.json(response, schema));
  }

  /** Gives the id of the file that is made or changed. */
  async change(method: 'POST' | 'PATCH', route: string, query: Query, fields: object) {
    const path = pathOf(`drive/v3/${route}`, { ...query, fields: 'id' });
    const read = (it: HttpResponse) => this.#oauth.json(it, z.object({ id: z.string() }));
    return (await this.send({ method, path, ...asJson(fields) }, [200], read)).id;
  }

  download(id: string, range?: Range): Promise<Readable> {
    const path = pathOf(`drive/v3/${routeOf(id)}`, { alt: 'media' });
    return this.send({ method: 'GET', path, headers: rangeHeader(range) }, DOWNLOADED, (response) =>
      contentOf(this.http, response, range),
    );
  }

  /** Any status but the `expected` is an error. */
  send<Result>(
    request: Omit<SignedRequest, 'origin'>,
    expected: number[],
    read: (response: HttpResponse) => Result | Promise<Result>,
  ): Promise<Result> {
    return this.#oauth.send({ ...request, origin: this.#origin }, async (response) => {
      if (expected.includes(response.statusCode)) return read(response);
      throw await explain(response, request.method);
    });
  }
}

export function routeOf(id: string): string {
  return `files/${encodeURIComponent(id)}`;
}

export function pathOf(route: string, query: Query): string {
  const pairs = Object.entries(query).flatMap(([name, value]) =>
    value === undefined ? [] : `${name}=${encodeURIComponent(value)}`,
  );
  return `/${route}?${pairs.join('&')}`;
}

export function asJson(fields: object) {
  const headers = { 'content-type': 'application/json; charset=UTF-8' };
  return { headers, body: JSON.stringify(fields) };
}

async function explain(response: HttpResponse, method: string): Promise<StorageError> {
  const { statusCode: status } = response;
  const error = failure.safeParse(parseJson(await textOf(response))).data?.error;
  const { reason = '', location } = error?.errors[0] ?? {};
  const verb = status < 500 ? 'refused' : 'failed';
  const message =
    `Google Drive ${verb} the request (HTTP ${status}) ${error?.message ?? ''}`.trim();
  if (TOO_FAST.includes(reason) || (status === 500 && (method === 'GET' || method === 'PUT')))
    return new BusyServerError(message, headerOf(response, 'retry-after'));
  if (location === 'pageToken' || (error && status === 410))
    return new StaleTokenError('other', message);
  if (status === 404 && reason === 'notFound') return notFound();
  return new StorageError(kindOf(status, reason), message);
}

function kindOf(status: number, reason: string): StorageErrorKind {
  if (status === 403 && ABOUT_ONE_FILE.test(reason)) return 'denied';
  return status === 400 || FULL.test(reason) ? 'other' : 'unavailable';
}
