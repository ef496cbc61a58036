// What `app.setupCheck` takes, and what a check is given when it runs.
import { InvalidInputError, quote } from '../core/errors.js';
import { Translator } from '../core/l10n/translator.js';
import { refuseUnknownOptions } from '../core/nearest.js';
import { parseDuration, type Duration } from '../definitions/duration.js';
import { CATEGORIES, linkSchema, type Category, type SetupResult } from './result.js';

/** `t`, `n` and `l` have the app's texts, in the language of whoever asked. */
export interface CheckContextFor<Server> extends Pick<Translator, 't' | 'n' | 'l' | 'locale'> {
  server: Server;
  /** Aborts when the check has ended or its time is up. */
  signal: AbortSignal;
  /** Calls `read` once in a run of all checks, however many of them ask for it. */
  shared: <Value>(read: (server: Server) => Promise<Value>) => Promise<Value>;
  /** Asks each address of the web server for a path, and yields the responses of those that answer. */
  requestSelf: (
    method: string,
    path: string,
    headers?: Record<string, string>,
  ) => AsyncGenerator<Response>;
  /** What to tell the administrator when `requestSelf` has yielded nothing. */
  serverConfigHelp: () => string;
}

export interface SetupCheckFor<Server> {
  /** Unique within the app. Made from the English name unless given. */
  id?: string;
  /** To have it translated: `({ t }) => t('Debug mode')`. */
  name: string | ((translator: Translator) => string);
  /** `security`, `accounts` or `system`. Any other counts as `system`, which is the default. */
  category?: string;
  /** The default link, used for results that have none of their own. */
  link?: string;
  /** 10 s unless given. */
  timeout?: Duration;
  run: (context: CheckContextFor<Server>) => SetupResult | Promise<SetupResult>;
}

export interface RegisteredCheck<Server> extends Pick<SetupCheckFor<Server>, 'run' | 'link'> {
  app: string;
  /** `APP:ID`. */
  id: string;
  name: (translator: Translator) => string;
  category: Category;
  timeoutMs: number;
}

const MAX_TIMEOUT_MS = 60_000;
const ENGLISH = new Translator();

export function prepareCheck<Server>(
  app: string,
  check: SetupCheckFor<Server>,
): RegisteredCheck<Server> {
  const valid = ['id', 'name', 'category', 'link', 'timeout', 'run'];
  refuseUnknownOptions('app.setupCheck', check, valid);
  const refuse = (option: string, what: string, value: unknown) =>
    new InvalidInputError(`app.setupCheck: "${option}" must be ${what}, got ${quote(value)}`);

  const { name: given, category = 'system', link, timeout = '10s', run } = check;
  const name = typeof given === 'function' ? given : ({ t }: Translator) => t(given);
  const source: unknown = typeof given === 'function' ? given(ENGLISH) : given;
  if (typeof source !== 'string' || source.trim() === '')
    throw refuse('name', 'text, or a function that gives text', source);
  const { id = (source.toLowerCase().match(/[\p{L}\p{N}]+/gu) ?? []).join('-') } = check;
  if (typeof id !== 'string' || !/^[\p{L}\p{N}_.:-]+$/u.test(id))
    throw refuse('id', 'a name such as "debug-mode"', id);
  if (typeof category !== 'string') throw refuse('category', 'text such as "security"', category);
  if (!linkSchema.optional().safeParse(link).success)
    throw refuse('link', 'an http(s) URL or a path on this server', link);
  const timeoutMs = parseDuration('app.setupCheck: "timeout"', timeout);
  if (timeoutMs <= 0 || timeoutMs > MAX_TIMEOUT_MS)
    throw refuse('timeout', 'more than 0 and at most 1m', timeout);

  const known = CATEGORIES.find((it) => it === category.trim().toLowerCase());
  return { app, id: `${app}:${id}`, name, category: known ?? 'system', link, timeoutMs, run };
}
