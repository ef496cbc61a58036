// Runs setup checks concurrently. Each produces exactly one report, even if it throws or hangs.
import { settlesWithin } from '../core/clock.js';
import type { Config } from '../core/config.js';
import { errorMessage } from '../core/errors.js';
import { OWN_APP } from '../core/l10n/catalogues.js';
import type { Translator } from '../core/l10n/translator.js';
import { formatDuration } from '../definitions/duration.js';
import type { CheckContextFor, RegisteredCheck } from './check.js';
import { CATEGORIES, resultSchema, SetupResult, type CheckReport } from './result.js';
import { secretHider } from './secrets.js';
import { ownAddresses, requestEach, serverConfigHelp } from './self-request.js';

interface Host {
  config: Config;
  l10n(appId: string, language?: string): Translator;
}

export interface RunOptions {
  language?: string;
  /** The port that this process's web server is listening on. */
  port?: number;
}

const MAX_TEXT = 4000;

/** The reports by category, and within one in the order of registration. */
export async function runChecks<Server extends Host>(
  server: Server,
  checks: Iterable<RegisteredCheck<Server>>,
  { language, port }: RunOptions = {},
): Promise<CheckReport[]> {
  const own = server.l10n(OWN_APP, language);
  const addresses = ownAddresses(server.config, port);
  const hide = secretHider(server.config);
  const shared = sharing(server);

  const reports = [...checks].map(async (check): Promise<CheckReport> => {
    const translator = server.l10n(check.app, language);
    const { t, n, l, locale } = translator;
    const ended = new AbortController();
    const { signal } = ended;
    const context: CheckContextFor<Server> = {
      server,
      t,
      n,
      l,
      locale,
      signal,
      shared,
      requestSelf: (method, path, headers) =>
        requestEach(addresses, path, { method, headers, signal }),
      serverConfigHelp: () => serverConfigHelp(own, addresses),
    };
    const result = await resultOf(check, context, own);
    ended.abort();
    const { id, category } = check;
    return { id, name: nameOf(check, translator), category, ...present(result, check.link, hide) };
  });
  return (await Promise.all(reports)).sort(
    (a, b) => CATEGORIES.indexOf(a.category) - CATEGORIES.indexOf(b.category),
  );
}

function sharing<Server>(server: Server): CheckContextFor<Server>['shared'] {
  const values = new Map<unknown, Promise<unknown>>();
  return <Value>(read: (server: Server) => Promise<Value>) => {
    if (!values.has(read)) values.set(read, Promise.resolve(server).then(read));
    // The cast is safe: the map's key is the function that produced the value.
    return values.get(read) as Promise<Value>;
  };
}

type Parsed = ReturnType<typeof resultSchema.parse>;

async function resultOf<Server>(
  { run, timeoutMs }: RegisteredCheck<Server>,
  context: CheckContextFor<Server>,
  { t }: Translator,
): Promise<Parsed> {
  const failure = (message: string, cause: string) =>
    resultSchema.parse(
      SetupResult.error(message, { parameters: { cause: { type: 'code', name: cause } } }),
    );
  try {
    const running = Promise.resolve(context).then(run);
    if (!(await settlesWithin(timeoutMs, running))) {
      const time = formatDuration(timeoutMs);
      const message = t('The check did not finish within {time}.');
      return resultSchema.parse(SetupResult.error(message, { parameters: { time } }));
    }
    const parsed = resultSchema.safeParse(await running);
    if (parsed.success) return parsed.data;
    const issues = parsed.error.issues.map(({ path, message }) =>
      path.length > 0 ? `${path.join('.')}: ${message}` : message,
    );
    return failure(t('The check gave no valid result: {cause}'), issues.slice(0, 3).join('; '));
  } catch (error) {
    // Converted twice, because an app's error may have a `message` that is not a string.
    return failure(t('The check could not be run: {cause}'), errorMessage(errorMessage(error)));
  }
}

function nameOf<Server>({ id, name }: RegisteredCheck<Server>, translator: Translator): string {
  try {
    const text: unknown = name(translator);
    return typeof text === 'string' ? text : id;
  } catch {
    return id;
  }
}

function present(result: Parsed, usualLink: string | undefined, hide: (text: string) => string) {
  const clean = (text: string) => {
    const safe = hide(text);
    return safe.length > MAX_TEXT ? `${safe.slice(0, MAX_TEXT).toWellFormed()}…` : safe;
  };
  const parameters = new Map(
    Object.entries(result.parameters).map(([key, { type, name, link }]) => [
      key,
      { type, name: clean(name), ...(link !== undefined && { link: hide(link) }) },
    ]),
  );
  const template = clean(result.message);
  const link = result.link ?? usualLink;
  return {
    severity: result.severity,
    message: template.replace(
      /\{([\w-]+)\}/g,
      (whole, key: string) => parameters.get(key)?.name ?? whole,
    ),
    template,
    parameters: Object.fromEntries(parameters),
    link: link === undefined ? null : hide(link),
  };
}
