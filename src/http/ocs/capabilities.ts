// What the server and its apps tell clients that they can do.
import { errorMessage } from '../../core/errors.js';
import { packageVersion } from '../../core/package.js';
import type { RequestUser } from '../../server/platform/route.js';
import type { Server } from '../../server/server.js';

/** Merges the apps' capabilities. If one app throws, only its own are left out. */
export async function capabilitiesFor(server: Server, user: RequestUser, language: string) {
  let all: unknown = {};
  for (const { app, get } of server.registry.platform.capabilities) {
    const { t, n, l } = server.l10n(app, language);
    try {
      all = merged(all, (await get({ server, user, t, n, l })) ?? {});
    } catch (error) {
      server.log.warn(`a capability of the app ${app} failed: ${errorMessage(error)}`);
    }
  }
  const string = packageVersion();
  const [major, minor, micro] = string.split('.').map((it) => parseInt(it, 10));
  return { version: { major, minor, micro, string, edition: 'Nightshift' }, capabilities: all };
}

function merged(one: unknown, other: unknown): unknown {
  if (Array.isArray(one) && Array.isArray(other)) return [one, other].flat();
  if (!isRecord(one) || !isRecord(other)) return other;
  const fields = new Map(Object.entries(one));
  for (const [name, value] of Object.entries(other))
    fields.set(name, merged(fields.get(name), value));
  return Object.fromEntries(fields);
}

function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}
