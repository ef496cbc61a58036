// Sends requests with an OAuth 2 access token, which it gets for a refresh token and keeps fresh.
import { z } from 'zod';
import { StorageError } from '../driver.js';
import { parseJson, textOf, type Http, type HttpRequest, type HttpResponse } from './client.js';
import { hideSecrets } from '../redact.js';

export interface Grant {
  /** For messages. */
  vendor: string;
  /** Where tokens are given out. */
  origin: string;
  path: string;
  clientId: string;
  clientSecret: string;
  refreshToken: string;
  /** What the options for the client's id and secret are called, for messages. */
  clientOptions: string;
}

/** The body cannot be a stream, because the request is sent again if the token has expired. */
export type SignedRequest = HttpRequest & { body?: string | Uint8Array };

interface AccessToken {
  value: string;
  renewAt: number;
}

const granted = z.object({
  access_token: z.string().regex(/^[!-~]+$/),
  expires_in: z.number().positive().default(3600),
});
const refusal = z.object({ error: z.string().max(100) });
const RENEW_AFTER_SHARE = 0.9;

class TokenRefusedError extends StorageError {}

export class OAuth {
  #token: AccessToken | undefined;
  #renewal: Promise<AccessToken> | undefined;

  constructor(
    private readonly http: Http,
    private readonly grant: Grant,
  ) {}

  /** As `Http.send`, but `read` never sees a 401. */
  async send<Result>(
    request: SignedRequest,
    read: (response: HttpResponse) => Result | Promise<Result>,
  ): Promise<Result> {
    for (let renewed = false; ; renewed = true) {
      const token = await this.#current();
      const headers = { ...request.headers, authorization: `Bearer ${token.value}` };
      try {
        return await this.http.send({ ...request, headers }, async (response) => {
          if (response.statusCode !== 401) return read(response);
          throw this.#tokenRefused(await textOf(response));
        });
      } catch (error) {
        if (!(error instanceof StorageError)) throw error;
        // A server that finds fault with a request may quote its headers.
        if (error.message.includes(token.value))
          throw new StorageError(error.kind, hideSecrets(error.message, [token.value]));
        if (!(error instanceof TokenRefusedError) || renewed) throw error;
        if (this.#token === token) this.#token = undefined;
      }
    }
  }

  /** Gives what `schema` makes of the answer. */
  async json<Result>(response: HttpResponse, schema: z.ZodType<Result>): Promise<Result> {
    const parsed = schema.safeParse(parseJson(await textOf(response)));
    if (parsed.success) return parsed.data;
    throw new StorageError('unavailable', `the answer is not one that ${this.grant.vendor} gives`);
  }

  #tokenRefused(answer: string): StorageError {
    const scope = /"required_scope":\s*"([\w.]+)"/.exec(answer)?.[1];
    const fix = scope ? `give the app the permission ${scope}, then get` : 'get';
    const message = `${this.grant.vendor} refused the access token; ${fix} a new refresh token`;
    return new TokenRefusedError('unavailable', message);
  }

  async #current(): Promise<AccessToken> {
    if (this.#token && Date.now() < this.#token.renewAt) return this.#token;
    return (this.#renewal ??= this.#renew().finally(() => (this.#renewal = undefined)));
  }

  #renew(): Promise<AccessToken> {
    const { origin, path, clientId, clientSecret, refreshToken } = this.grant;
    const body = new URLSearchParams({
      grant_type: 'refresh_token',
      refresh_token: refreshToken,
      client_id: clientId,
      client_secret: clientSecret,
    }).toString();
    const headers = { 'content-type': 'application/x-www-form-urlencoded' };
    const request = { method: 'POST', origin, path, headers, body, idempotent: true };
    return this.http.send(request, async (response) => {
      if (response.statusCode !== 200) throw await this.#grantRefused(response);
      const { access_token: value, expires_in: seconds } = await this.json(response, granted);
      return (this.#token = { value, renewAt: Date.now() + seconds * 1000 * RENEW_AFTER_SHARE });
    });
  }

  async #grantRefused(response: HttpResponse): Promise<StorageError> {
    const { vendor, clientOptions } = this.grant;
    const code = refusal.safeParse(parseJson(await textOf(response))).data?.error;
    if (code === undefined || response.statusCode >= 500)
      return new StorageError(
        'unavailable',
        `${vendor} gave no token (HTTP ${response.statusCode})`,
      );
    const what = code.startsWith('invalid_grant')
      ? 'the refresh token, which may have expired or been revoked; get a new one'
      : `the app (${code}); check ${clientOptions}`;
    return new StorageError('unavailable', `${vendor} refused ${what}`);
  }
}
