// Settings are read from the environment and from files as people save them, and no secret leaks.
import { truncateSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { secretHider } from '../../src/checks/secrets.js';
import { checkDatabaseUrl, checkRedisUrl, loadConfig } from '../../src/core/config.js';
import { parseEnvFile } from '../../src/core/env-file.js';
import { readTextFile } from '../../src/core/text-file.js';
import { createFolder } from '../support/folders.js';
import { refusal } from '../support/refusal.js';

const URL = 'postgres://me:hunter2@127.0.0.1/jobs';
const fileWith = (content) => join(createFolder({ file: content }), 'file');
const SAVED = {
  'UTF-8': (text) => text,
  'a BOM and CRLF': (text) => `\ufeff${text.replaceAll('\n', '\r\n')}`,
  CR: (text) => text.replaceAll('\n', '\r'),
  'UTF-16LE': (text) => Buffer.from(`\ufeff${text}`, 'utf16le'),
  'UTF-16BE': (text) => Buffer.from(`\ufeff${text}`, 'utf16le').swap16(),
  'UTF-16 without a BOM': (text) => Buffer.from(text, 'utf16le'),
};

test('with nothing set, or only blanks, the defaults apply', () => {
  expect(loadConfig({ NIGHTSHIFT_HOME: '/state', PORT: ' ', REDIS_URL: '' })).toEqual({
    databaseUrl: 'embedded',
    redisUrl: undefined,
    url: undefined,
    trustedProxies: [],
    home: '/state',
    data: '/state/data',
    apps: [],
    host: '127.0.0.1',
    port: 7420,
    logLevel: 'info',
  });
});

test('production has no default database', () => {
  expect(loadConfig({ NODE_ENV: 'production' }).databaseUrl).toBeUndefined();
  expect(loadConfig({ NODE_ENV: 'production', DATABASE_URL: 'Embedded' }).databaseUrl).toBe(
    'embedded',
  );
});

test('spaces, letter case and ~ make no difference', () => {
  const config = loadConfig({
    DATABASE_URL: ' Postgres://me@127.0.0.1/Jobs ',
    LOG_LEVEL: 'WARN',
    PORT: ' 80 ',
    NIGHTSHIFT_HOME: '~/state',
    NIGHTSHIFT_DATA: '~/data',
    NIGHTSHIFT_APPS: 'my app.js, ~/b.ts,',
  });
  expect(config).toMatchObject({
    databaseUrl: 'postgres://me@127.0.0.1/Jobs',
    logLevel: 'warn',
    port: 80,
    home: join(homedir(), 'state'),
    data: join(homedir(), 'data'),
    apps: ['my app.js', join(homedir(), 'b.ts')],
  });
});

test.each([
  'postgresql://me@/jobs?host=/run/postgresql',
  'postgres://me:a%23b@[::1]:5/jobs',
  'postgres://db/jobs?user=me@site',
  'postgres://me:a@b@db/jobs',
  'postgres://me:12#a?b@db/jobs',
  'postgres://me@one:5432,two:5433/jobs?schema=app&pgbouncer=true',
  "host=db password='a b'",
])('%s is a database URL', (url) => {
  expect(loadConfig({ DATABASE_URL: url }).databaseUrl).toBe(url);
});

test.each([
  [{ PORT: '65536' }, 'PORT must be a number from 0 to 65535, got "65536"'],
  [{ PORT: 'tcp://me:hunter2@db' }, 'PORT must be a number'],
  [{ LOG_LEVEL: 'warning' }, 'did you mean "warn"?'],
  [
    { DATABASE_URL: 'mysql://me:hunter2@db/jobs' },
    'DATABASE_URL is not a URL of the form postgres://',
  ],
  [{ DATABASE_URL: 'me:hunter2@db' }, 'DATABASE_URL is not a URL'],
  [{ DATABASE_URL: 'hots=db password=hunter2' }, '"hots" is not a connection parameter'],
  [{ DATABASE_URL: 'sslmod=require' }, 'did you mean "sslmode"?'],
  [{ DATABASE_URL: 'password=a hunter2' }, 'put a value that has spaces in'],
  [{ DATABASE_URL: 'password=a hunter2=b' }, 'the word after the password'],
  [{ DATABASE_URL: "password='hunter2" }, 'not a list of keyword=value pairs'],
  [{ DATABASE_URL: 'sslmode= password=hunter2' }, 'sslmode must be one of disable, allow'],
  [{ DATABASE_URL: 'port=hunter2' }, 'port must be a number from 1 to 65535'],
  [{ DATABASE_URL: 'postgres://me:hunter2' }, 'DATABASE_URL is not a URL'],
  [{ NIGHTSHIFT_MIGRATE: 'never' }, 'NIGHTSHIFT_MIGRATE must be true or false'],
  [{ REDIS_URL: 'redis://:12/hunter2@cache' }, 'percent-encode'],
  [{ REDIS_URL: 'redis://:hunter2@a,b' }, 'several hosts need redis+sentinel://'],
  [{ REDIS_URL: 'redis+sentinel://:hunter2@a,b' }, 'name the primary'],
  [{ REDIS_URL: 'redis+cluster://:hunter2@a/1' }, 'a cluster has only the database 0'],
  [{ REDIS_URL: 'redis://:hunter2@a?ca=ca.pem' }, 'begin the URL with rediss'],
  [{ REDIS_URL: 'rediss://:hunter2@a?rejectUnauthorized=maybe' }, 'must be true or false'],
  ...['hunter2/x', '12/hunter2', '12?/hunter2', 'a@hunter2/x'].map((password) => [
    { DATABASE_URL: `postgres://me:${password}@db/jobs` },
    'percent-encode',
  ]),
  [{ REDIS_URL: URL }, 'REDIS_URL is not a URL of the form redis://'],
  [
    { DATABASE_URL: URL, DATABASE_URL_FILE: 'x' },
    'both DATABASE_URL and DATABASE_URL_FILE are set',
  ],
  [{ DATABASE_URL_FILE: URL }, 'the file that DATABASE_URL_FILE names: there is no such file'],
  [{ DATABASE_URL_FILE: '.' }, 'it is a folder'],
])('%j is refused without showing a password', (env, message) => {
  const refused = refusal(() => loadConfig(env));
  expect(refused).toContain(message);
  expect(refused).not.toContain('hunter2');
});

test.each(Object.entries(SAVED))('files saved with %s read the same', (_, save) => {
  expect(loadConfig({ DATABASE_URL_FILE: fileWith(save(`${URL}\n`)) }).databaseUrl).toBe(URL);
  expect(parseEnvFile(readTextFile(fileWith(save('A=é\nB=2\n'))))).toEqual({ A: 'é', B: '2' });
});

test('a file that is empty, not Unicode or too large is refused with the cause', () => {
  expect(refusal(() => loadConfig({ REDIS_URL_FILE: fileWith('\n') }))).toBe(
    'the file that REDIS_URL_FILE names is empty',
  );
  const file = fileWith(Buffer.from('A=1\nB=é\n', 'latin1'));
  expect(refusal(() => readTextFile(file))).toContain(`${file}, line 2: this is not UTF-8`);
  truncateSync(file, 2 ** 30);
  expect(refusal(() => readTextFile(file))).toContain('larger than the limit of 16 MiB');
});

test.each(['  # indented', '# A=commented out', '   ', '\t', 'A title', '[section]', "# it's"])(
  'the line %j in .env does not hide the next',
  (line) => {
    expect(parseEnvFile(`A=1\n${line}\nB='2'`)).toEqual({ A: '1', B: '2' });
  },
);

test.each([
  ['\tA\t= b c \t', 'b c'],
  ['export A=b', 'b'],
  ['SET A=b', 'b'],
  ['A: b', 'b'],
  ['a=b', 'b'],
  ['A=b\na=c', 'b'],
  ['A=b\nA=c', 'c'],
  ['A=b # note', 'b'],
  ['A= # note', ''],
  ['A=#b#c', '#b#c'],
  ['A= "b # c" # note', 'b # c'],
  ['A="b\\"c"', 'b"c'],
  ["A='b\nB=c'", 'b\nB=c'],
  ['A=b=c', 'b=c'],
  ['A="C:\\new"', 'C:\\new'],
])('%j in .env gives %j', (text, value) => {
  expect(parseEnvFile(text)).toEqual({ A: value });
});

test.each([
  ["host=db password='hunter2 \\'x' user=me", undefined, "hunter2 'x"],
  ['host=db sslpassword = hunter2', undefined, 'hunter2'],
  [URL, 'redis+sentinel://a/jobs?sentinelPassword=open%20sesame&db=1', 'open sesame'],
])('a setup check hides the password in %s and %s', (databaseUrl, redisUrl, password) => {
  expect(secretHider({ databaseUrl, redisUrl })(`saw ${password}.`)).toBe('saw ***.');
});

test('a URL that is given as an option is called by that name', () => {
  expect(refusal(() => checkDatabaseUrl('databaseUrl', 'db'))).toMatch(/^databaseUrl is not a URL/);
  expect(refusal(() => checkRedisUrl('redisUrl', URL))).toMatch(/^redisUrl is not a URL/);
  expect(refusal(() => checkRedisUrl('redisUrl', { host: 'a' }))).toBe(
    'redisUrl must be a string, got object',
  );
});

describe('variables in .env', () => {
  const env = { HOME: '/home/me', EMPTY: '' };

  test.each([
    ['${HOME}/data', '/home/me/data'],
    ['$HOME/data', '/home/me/data'],
    ['"${HOME}/my data"', '/home/me/my data'],
    ["'${HOME}/data'", '${HOME}/data'],
    ['${BASE}/data', '/home/me/base/data'],
    ['${DISK:-/srv}/data', '/srv/data'],
    ['${DISK:-${HOME}/a}/data', '/home/me/a/data'],
    ['${HOME:-${DISK}}/data', '/home/me/data'],
    ['${EMPTY:-/srv}/data', '/srv/data'],
    ['${EMPTY-/srv}/data', '/data'],
    ['/data${HOME:+/mine}${EMPTY:+/no}${EMPTY+/yes}${DISK+/no}', '/data/mine/yes'],
    ['/a$$HOME/$5/c$', '/a$HOME/$5/c$'],
    ['/disk/$RECYCLE.BIN', '/disk/$RECYCLE.BIN'],
  ])('the path %s is %s', (written, path) => {
    const text = `BASE=\${HOME}/base\nHOME=/overruled\nNIGHTSHIFT_DATA=${written}`;
    expect(parseEnvFile(text, env).NIGHTSHIFT_DATA).toBe(path);
  });

  test.each(['NIGHTSHIFT_HOME', 'NIGHTSHIFT_APPS', 'NIGHTSHIFT_SECRET_FILE', 'PGSSLROOTCERT'])(
    '%s is a path too',
    (name) => expect(parseEnvFile(`${name}=$HOME/a`, env)).toEqual({ [name]: '/home/me/a' }),
  );

  test.each(['NIGHTSHIFT_SECRET', 'NIGHTSHIFT_PASSWORD', 'PGPASSWORD', 'STRIPE_KEY'])(
    '%s stays as it is',
    (name) => {
      const secret = 'a$HOME$$b${HOME}${c';
      expect(parseEnvFile(`${name}=${secret}`, env)).toEqual({ [name]: secret });
    },
  );

  test('in a URL, a path is expanded and the password is not', () => {
    const text = 'DATABASE_URL=postgres://me:a$HOME@db/jobs?sslrootcert=${HOME}/ca&password=$HOME';
    expect(parseEnvFile(text, env).DATABASE_URL).toBe(
      'postgres://me:a$HOME@db/jobs?sslrootcert=/home/me/ca&password=$HOME',
    );
  });

  test.each([
    ['${DISK}/data', 'NIGHTSHIFT_DATA in .env refers to DISK, which is not set; set it'],
    ['${EMPTY:?mount it first}', 'refers to EMPTY, which is not set; mount it first'],
    ['${DISK:-/srv', 'that is not closed'],
  ])('the path %s is refused, unless the environment overrules it', (written, message) => {
    const text = `NIGHTSHIFT_DATA=${written}`;
    expect(refusal(() => parseEnvFile(text, env))).toContain(message);
    expect(() => parseEnvFile(text, { NIGHTSHIFT_DATA: '/data' })).not.toThrow();
  });
});
