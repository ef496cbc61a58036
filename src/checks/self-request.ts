// Requests that a check makes to this installation's own web server.
import { webAddress, type Config } from '../core/config.js';
import { InvalidInputError, quote } from '../core/errors.js';
import type { Translator } from '../core/l10n/translator.js';

const ANSWER_WITHIN_MS = 3000;

/**
 * The web server's addresses. They come only from the configuration, because a caller can forge the
 * Host header.
 */
export function ownAddresses(config: Config, port = config.port): string[] {
  const direct = port === 0 ? undefined : webAddress({ ...config, url: undefined }, port);
  return [...new Set([config.url, direct])].filter((address) => address !== undefined);
}

export async function* requestEach(
  addresses: string[],
  path: string,
  { signal, ...init }: { method: string; headers?: Record<string, string>; signal: AbortSignal },
): AsyncGenerator<Response> {
  if (typeof path !== 'string' || !path.startsWith('/'))
    throw new InvalidInputError(
      `requestSelf takes a method and a path such as "/healthz", got ${quote(path)}`,
    );
  for (const address of addresses) {
    // Built outside the catch below, so that an invalid method is not mistaken for a server that
    // does not answer.
    const request = new Request(address + path, { ...init, redirect: 'manual' });
    const patience = new AbortController();
    const timer = setTimeout(() => patience.abort(), ANSWER_WITHIN_MS);
    const response = await fetch(request, { signal: AbortSignal.any([signal, patience.signal]) })
      .catch(() => undefined)
      .finally(() => clearTimeout(timer));
    if (response) yield response;
  }
}

export function serverConfigHelp({ t }: Translator, addresses: string[]): string {
  if (addresses.length === 0)
    return t('The address of the web server is not known. Set NIGHTSHIFT_URL or PORT.');
  return t(
    'The web server did not answer at {addresses}. Check that it is running, that NIGHTSHIFT_URL, HOST and PORT are right, and that DNS, firewall and certificates let this host reach it.',
    { addresses: addresses.join(', ') },
  );
}
