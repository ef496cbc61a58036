// Takes the passwords of the database and of Redis out of text that a check has made.
import { unescape } from 'node:querystring';
import type { Config } from '../core/config.js';

const IN_URL = /(:\/\/[^\s:/@]*:)[^\s/]*@/g;
const IN_QUERY = /(\bpassword=)[^\s&]+/gi;
const MIN_LENGTH = 4;

export function secretHider({ databaseUrl, redisUrl }: Config): (text: string) => string {
  const passwords = [databaseUrl, redisUrl].flatMap((url) => (url ? passwordsOf(url) : []));
  return (text) =>
    passwords
      .reduce((rest, password) => rest.replaceAll(password, '***'), text)
      .replace(IN_URL, '$1***@')
      .replace(IN_QUERY, '$1***');
}

function passwordsOf(url: string): string[] {
  const named = url.matchAll(/(?:password|passphrase)\s*=\s*(?:'((?:\\.|[^'])*)'|(\S*))/gi);
  const found = [
    /:\/\/[^:/@]*:([^/]*)@/.exec(url)?.[1],
    ...[...url.matchAll(/[?&]\w*(?:password|passphrase)=([^&]*)/gi)].map(([, value]) => value),
    ...[...named].map(([, quoted, bare]) => (quoted ?? bare)?.replace(/\\(.)/g, '$1')),
  ];
  // A password that is also a common word in these messages is not redacted, because the gaps would
  // reveal it.
  const ordinary = ['nightshift', 'postgres', 'redis', 'password'];
  return found
    .flatMap((it) => (it === undefined ? [] : [it, unescape(it)]))
    .filter((it) => it.length >= MIN_LENGTH && !ordinary.includes(it));
}
