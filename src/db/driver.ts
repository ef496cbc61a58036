// The PostgreSQL driver, loaded on first use, and the type parsers that it comes with.
import { createRequire } from 'node:module';
import type { Client, CustomTypesConfig, QueryConfig } from 'pg';

type Parser = (text: string) => unknown;

let pg: typeof import('pg') | undefined;
let around = (load: () => typeof import('pg')) => load();
let parsers: CustomTypesConfig | undefined;

export function driver(): typeof import('pg') {
  return (pg ??= around(() => createRequire(import.meta.url)('pg') as typeof import('pg')));
}

/**
 * Only for a process that is Nightshift's own, because it sets a global for a moment. Where there is
 * no `navigator`, as in Node 20, the driver makes a `Response` to learn whether it runs on
 * Cloudflare, and that loads all of Node's HTTP client.
 */
export function hurryDriver(): void {
  around = (load) => {
    const lent = !('navigator' in globalThis);
    if (lent) Reflect.set(globalThis, 'navigator', { userAgent: 'Node.js' });
    try {
      return load();
    } finally {
      if (lent) Reflect.deleteProperty(globalThis, 'navigator');
    }
  };
}

/**
 * The parsers that the driver ships with. `pg.types.setTypeParser` changes a table that the whole
 * process shares, perhaps before this module is loaded, so they are read from their source.
 */
export function defaultParsers(): CustomTypesConfig {
  if (parsers) return parsers;
  const byOid = new Map<number, Parser>();
  const source = createRequire(import.meta.url)('pg-types/lib/textParsers') as {
    init(register: (oid: number, parser: Parser) => void): void;
  };
  source.init((oid, parser) => byOid.set(oid, parser));
  return (parsers = { getTypeParser: (oid: number) => byOid.get(oid) ?? String });
}

/** Undoes what a new connection has taken from `pg.defaults`, which no option of its own can override. */
export function withoutHostDefaults(client: Client): Client {
  // A statement that the driver gives up on can still commit, and nobody would hear of it.
  Reflect.set(Reflect.get(client, 'connectionParameters') as object, 'query_timeout', 0);
  return Object.assign(client, { binary: false });
}

/** Apps share connections with Nightshift. A statement is Nightshift's own if it names its schema outside a string. */
export function isOwnStatement(text: unknown): boolean {
  return typeof text === 'string' && /\bnightshift\./.test(text.replace(/'[^']*'/g, ''));
}

/** Makes `isOwnStatement` true of a statement that reads none of Nightshift's tables. */
export function own(text: string): string {
  return `/* nightshift. */ ${text}`;
}

/** Nightshift's statements are read with the default parsers, and an app's with the app's own. */
export function withParsers(text: string): string | QueryConfig {
  return isOwnStatement(text) ? { text, types: defaultParsers() } : text;
}
