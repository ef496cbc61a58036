// Parses the text of a `.env` file.
//
// Neither dotenv nor Node's `util.parseEnv` is used, because both silently change values: they cut
// the password in `A=pa#ss` at the `#`, and put a line break into the path in `A="C:\new"`.
import { interpolate } from './interpolate.js';

type Variables = Record<string, string | undefined>;

const QUOTED = /"(?:\\"|[^"])*"|'[^']*'|`[^`]*`/.source;
const ASSIGNMENT = new RegExp(
  String.raw`^[^\S\n]*(?:(?:export|set)[^\S\n]+)?([\w.-]+)[^\S\n]*[=:](?:[^\S\n]*(${QUOTED})[^\S\n]*(?:#.*)?|(.*))$`,
  'gim',
);

/** Only these are expanded. In any other value a $ may be part of a secret. */
const PATHS =
  /^(NIGHTSHIFT_(HOME|DATA|APPS)|XDG_STATE_HOME|(NIGHTSHIFT_\w+|DATABASE_URL|REDIS_URL)_FILE|PG(PASSFILE|SERVICEFILE|SYSCONFDIR|SSL(ROOTCERT|CERT|KEY|CRL|CRLDIR)))$/;
const URLS = /^(DATABASE|REDIS)_URL$/;
/** A parameter of such a URL whose value is a path. */
const PATH_IN_URL =
  /(?<=[?&\s](?:sslrootcert|sslcert|sslkey|sslcrl|sslcrldir|passfile|ca|cert|key)=)[^&\s]+/g;

/**
 * Lines that assign nothing are ignored, because another program may read the same file. A path may
 * refer to variables: to those of `env`, and else to those on earlier lines.
 */
export function parseEnvFile(text: string, env: Variables = {}): Record<string, string> {
  const variables = new Map<string, string>();
  const spelled = new Set<string>();
  // What a path gets from a variable that it names, which may in turn name others.
  const meanings = new Map<string, () => string>();
  for (const [, written = '', quoted, bare = ''] of text.matchAll(ASSIGNMENT)) {
    // As in a shell, a # inside a word is no comment: it may be part of a password.
    const literal = quoted === undefined ? bare.replace(/\s#.*/, '').trim() : unquote(quoted);
    const name = written.toUpperCase();
    const earlier = new Map(meanings);
    const lookUp = (other: string) => env[other] ?? earlier.get(other)?.();
    const expand = (part: string) =>
      quoted?.startsWith("'") ? part : interpolate(part, lookUp, `${name} in .env`);
    meanings.set(written, () => expand(literal));

    let value = literal;
    if (env[name] === undefined && PATHS.test(name)) value = expand(literal);
    if (env[name] === undefined && URLS.test(name)) value = literal.replace(PATH_IN_URL, expand);
    if (written === name) spelled.add(name);
    if (written === name || !spelled.has(name)) variables.set(name, value);
  }
  return Object.fromEntries(variables);
}

function unquote(quoted: string): string {
  const inside = quoted.slice(1, -1);
  return quoted.startsWith('"') ? inside.replaceAll('\\"', '"') : inside;
}
