// Reads a PostgreSQL connection string as libpq does: a URL, or `keyword=value` pairs.
//
// The driver's parser knows neither the pairs nor several hosts. It also takes URLs that libpq
// refuses, and those are still taken here.
import { unescape } from 'node:querystring';
import { distance } from 'fastest-levenshtein';
import {
  expectedInstead,
  isKeyword,
  KEYWORDS,
  type Keyword,
  type Parameters,
} from './connection-parameters.js';
import { InvalidInputError } from './errors.js';

export interface ConnectionString {
  parameters: Parameters;
  /** Settings of the session, which the driver takes from a URL. */
  settings: Record<string, string>;
  /** What looks like a mistake, but does not keep the driver from connecting. */
  doubts: string[];
}

const SCHEME = /^postgres(?:ql)?:\/\//i;
const PAIR = /\s*([^\s=]+)\s*=\s*(?:'((?:\\[^]|[^\\'])*)'|(?!')((?:\\[^]?|[^\s\\])*))\s*/gy;
const DRIVER_SETTINGS = [
  'statement_timeout',
  'lock_timeout',
  'idle_in_transaction_session_timeout',
];
const SSL_FLAG: Record<string, string> = {
  true: 'require',
  1: 'require',
  false: 'disable',
  0: 'disable',
};

/** Errors call the string `name`. They quote no part of it, because any part may be a password's. */
export function parseConnectionString(name: string, text: string): ConnectionString {
  const parsed = SCHEME.test(text) ? parseUrl(name, text) : parsePairs(name, text);
  if (!arePorts(parsed.parameters.port ?? '')) {
    throw SCHEME.test(text)
      ? notAUrl(name)
      : new InvalidInputError(`${name}: port must be a number from 1 to 65535`);
  }
  return parsed;
}

export function arePorts(list: string): boolean {
  const isPort = (text: string) => /^\d+$/.test(text) && Number(text) > 0 && Number(text) < 65536;
  return list.split(',').every((port) => port === '' || isPort(port.trim()));
}

/** The same URL as the driver reads it, where that differs: to libpq, a + is not a space. */
export function withPlusAsSpace(text: string): string | undefined {
  if (!SCHEME.test(text)) return undefined;
  const other = text.replace(/\?[^?]*$/, (query) => query.replaceAll('+', '%20'));
  return other === text ? undefined : other;
}

function parsePairs(name: string, text: string): ConnectionString {
  if (!/^\s*\w+\s*=/.test(text)) throw notAUrl(name);
  const pairs = [...text.matchAll(PAIR)];
  const advice = "put a value that has spaces in '', and write a ' in it as \\'";
  if (pairs.map(([whole]) => whole).join('') !== text)
    throw new InvalidInputError(`${name} is not a list of keyword=value pairs; ${advice}`);

  const parameters: Parameters = {};
  for (const [index, [, word = '', quoted, bare = '']] of pairs.entries()) {
    const [keyword, value] = modernised(word, (quoted ?? bare).replace(/\\([^]?)/g, '$1'));
    if (!isKeyword(keyword)) {
      const meant = misspelt(keyword);
      const mayBeSecret = pairs[index - 1]?.[1]?.endsWith('password') && !meant;
      throw new InvalidInputError(
        mayBeSecret
          ? `${name}: the word after the password is not a connection parameter; ${advice}`
          : `${name}: "${keyword}" is not a connection parameter${meant ? `; did you mean "${meant}"?` : ''}`,
      );
    }
    const expected = expectedInstead(keyword, value);
    if (expected) throw new InvalidInputError(`${name}: ${keyword} must be ${expected}`);
    parameters[keyword] = value;
  }
  return { parameters, settings: {}, doubts: [] };
}

function parseUrl(name: string, url: string): ConnectionString {
  const { credentials, hosts, path, query } = splitUrl(name, url.replace(SCHEME, ''));
  // Where some % is a character of its own, the driver decodes only a % before two digits.
  const hasBarePercent = /%(?![\da-f]{2})/i.test(url);
  const decode = (part: string) =>
    unescape(hasBarePercent ? part.replace(/%(?!\d\d)/g, '%25') : part);
  if (url.includes('%00')) throw new InvalidInputError(`${name} must not contain %00`);

  const [user, password] = splitAt(credentials, ':');
  const places = hosts.split(',').map((place) => {
    const [, inBrackets, host = inBrackets, port = ''] =
      /^(?:\[([^\]]+)\]|([^:[\]]*))(?::(.*))?$/.exec(place) ?? [];
    if (host === undefined) throw notAUrl(name);
    return { host, port };
  });
  const given: [string, string][] = [
    ['user', user],
    ['password', password],
    ['host', places.map((it) => it.host).join()],
    ['port', places.map((it) => it.port).join()],
    ['dbname', path],
    ...query.split('&').map((pair) => splitAt(pair, '=')),
  ];
  return sortOut(
    given.filter(([, value]) => value !== '').map(([key, value]) => [decode(key), decode(value)]),
  );
}

function splitUrl(name: string, rest: string) {
  const [beforePath] = splitAt(rest, '/');
  // A password may hold a ? or an @, but in `db?user=me@site` both belong to the query.
  const beforeQuery = /^((?:[^?]*@)?(?:\[[^\]]*\]|[^:?@])*(?::\d*)?)\?\w+=/.exec(beforePath)?.[1];
  const at = (beforeQuery ?? beforePath).lastIndexOf('@');
  const [place, query] = splitAt(rest.slice(at + 1), '?');
  const [hosts, path] = splitAt(place, '/');
  // A / in the password would make a port of its start, and a database of its end.
  if (beforePath.includes(':') && /^[^=]*@/.test(`${path}?${query}`)) throw notAUrl(name);
  return { credentials: rest.slice(0, Math.max(at, 0)), hosts, path, query };
}

/** A URL is often shared with other libraries, such as Prisma, so what is unknown in it is passed over. */
function sortOut(given: [string, string][]): ConnectionString {
  const result: ConnectionString = { parameters: {}, settings: {}, doubts: [] };
  const hasMode = given.some(([key]) => key === 'sslmode');
  for (const [word, written] of given) {
    if (word === 'ssl' && hasMode) continue;
    const [key, value] =
      word === 'ssl' ? ['sslmode', SSL_FLAG[written] ?? written] : modernised(word, written);
    if (isKeyword(key)) {
      const doubt = setLeniently(result.parameters, key, value, word);
      if (doubt) result.doubts.push(doubt);
    } else if (DRIVER_SETTINGS.includes(key)) {
      result.settings[key] = String(parseInt(value, 10));
    } else {
      const meant = misspelt(key);
      if (meant) result.doubts.push(`the parameter "${key}" is ignored; did you mean "${meant}"?`);
    }
  }
  return result;
}

/** Sets a value as the driver would, which refuses none. Says so if the value is not valid. */
export function setLeniently(
  parameters: Parameters,
  keyword: Keyword,
  value: string,
  label: string,
): string | undefined {
  const expected = expectedInstead(keyword, value);
  if (expected === undefined) {
    parameters[keyword] = value;
    return undefined;
  }
  if (label !== 'sslmode' && label !== 'ssl')
    return `${label} is ignored, as it is not ${expected}`;
  parameters.sslmode = 'verify-full';
  return `${label} counts as verify-full, as it is not ${expected}`;
}

function modernised(keyword: string, value: string): [string, string] {
  if (keyword !== 'requiressl') return [keyword, value];
  return ['sslmode', value.startsWith('1') ? 'require' : 'prefer'];
}

function misspelt(word: string): Keyword | undefined {
  return KEYWORDS.find((keyword) => distance(word.toLowerCase(), keyword) <= 1);
}

function splitAt(text: string, separator: string): [string, string] {
  const index = text.indexOf(separator);
  return index < 0 ? [text, ''] : [text.slice(0, index), text.slice(index + 1)];
}

function notAUrl(name: string): InvalidInputError {
  return new InvalidInputError(
    `${name} is not a URL of the form postgres://USER:PASSWORD@HOST:PORT/DATABASE (percent-encode any / ? # in the password), ` +
      'nor a list such as "host=HOST user=USER dbname=DATABASE"',
  );
}
