// Sends one request to the HTTP API, and turns its answer into a value or into one of our errors.
import { pause } from '../core/clock.js';
import {
  AccessError,
  ConflictError,
  errorMessage,
  InvalidInputError,
  isError,
  NightshiftError,
  NotFoundError,
  quote,
} from '../core/errors.js';

export interface Request {
  method: 'GET' | 'POST';
  path: string;
  query?: Record<string, string | number | boolean | undefined>;
  /** JSON text. */
  body?: string;
  headers?: Record<string, string>;
  /** Sending it twice does no more than sending it once. */
  repeatable?: boolean;
}

const TIMEOUT_MS = 120_000;
const RETRY_PAUSES_MS = [100, 500, 2000];
const PASSING_STATUSES = [502, 503, 504];
const ERRORS: Record<number, typeof NightshiftError> = {
  400: InvalidInputError,
  401: AccessError,
  403: AccessError,
  404: NotFoundError,
  409: ConflictError,
  413: InvalidInputError,
};

export class Api {
  readonly #base: string;
  readonly #authorization: string;
  #closed = false;

  constructor(url: unknown, token: unknown) {
    const parsed = typeof url === 'string' ? URL.parse(url.trim()) : null;
    if (
      !parsed ||
      !['http:', 'https:'].includes(parsed.protocol) ||
      parsed.username ||
      parsed.password
    )
      throw new InvalidInputError(
        `createClient: "url" must be an address such as "https://jobs.example.org", got ${quote(url)}`,
      );
    if (typeof token !== 'string' || !/^[!-~]+$/.test(token.trim()))
      throw new InvalidInputError(
        'createClient: "token" must be what `nightshift tokens:create` printed',
      );
    this.#base = `${parsed.origin}${parsed.pathname.replace(/\/(api\/v1\/?)?$/, '')}/api/v1`;
    this.#authorization = `Bearer ${token.trim()}`;
  }

  /** The answer is taken to be what the API's document says it is. */
  async send<Answer>(request: Request): Promise<Answer> {
    if (this.#closed) throw new NightshiftError('the client has been closed');
    const pauses = request.method === 'GET' || request.repeatable ? [...RETRY_PAUSES_MS] : [];
    for (;;) {
      const answer = await this.#exchange(request).catch((error: unknown) =>
        this.#unreachable(error),
      );
      const failed = answer instanceof NightshiftError;
      const ms = failed || PASSING_STATUSES.includes(answer.status) ? pauses.shift() : undefined;
      if (ms !== undefined) await pause(ms);
      else if (failed) throw answer;
      else return this.#read(answer.status, answer.text) as Answer;
    }
  }

  close(): void {
    this.#closed = true;
  }

  async #exchange({ method, path, query = {}, body, headers }: Request) {
    const url = new URL(`${this.#base}${path}`);
    for (const [name, value] of Object.entries(query))
      if (value !== undefined) url.searchParams.set(name, String(value));
    const response = await fetch(url, {
      method,
      body,
      headers: {
        authorization: this.#authorization,
        ...(body !== undefined && { 'content-type': 'application/json' }),
        ...headers,
      },
      redirect: 'manual',
      signal: AbortSignal.timeout(TIMEOUT_MS),
    });
    return { status: response.status, text: await response.text() };
  }

  #read(status: number, text: string): unknown {
    const json = parseJson(text);
    if (json && status < 300) return json;
    const message = json?.error?.message;
    if (typeof message === 'string') throw new (ERRORS[status] ?? NightshiftError)(message);
    throw new NightshiftError(
      `${this.#base} answered with status ${status}, and not as Nightshift does; check the address`,
    );
  }

  #unreachable(error: unknown): NightshiftError {
    const cause = (isError(error) && error.cause) || error;
    return new NightshiftError(`cannot reach ${this.#base}: ${errorMessage(cause)}`, { cause });
  }
}

function parseJson(text: string): { error?: { message?: unknown } | null } | undefined {
  try {
    const json: unknown = JSON.parse(text);
    return typeof json === 'object' && json !== null ? json : undefined;
  } catch {
    return undefined;
  }
}
