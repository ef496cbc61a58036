// Credentials never reach a log line, however they are nested, spelled or passed to the logger.
import { createRedactingLog } from '../../src/core/log.js';
import { LogTail } from '../../src/worker/log-tail.js';

const SECRET = 'hunter2';
const HIDDEN = '[Redacted]';

function logged(write) {
  let line;
  write(createRedactingLog({ base: null, timestamp: false }, { write: (it) => (line = it) }));
  expect(line).not.toContain(SECRET);
  return JSON.parse(line);
}
const copyOf = (value) => logged((log) => log.info({ value })).value;

test.each([
  'password',
  'Authorization',
  'proxy-authorization',
  'x-api-key',
  'Set-Cookie',
  'cookies',
  'accessToken',
  'refresh_token',
  'client_secret',
  'PGPASSWORD',
  'SMTP_PASS',
  'pass',
  'passphrase',
  'passwordHash',
  'privateKey',
  'AWS_SECRET_ACCESS_KEY',
  'credentials',
])('%s is redacted at the top and at any depth', (name) => {
  const fields = (value) => ({ [name]: value, a: { b: [{ c: { [name]: value, id: 7 } }] } });
  expect(logged((log) => log.info(fields(SECRET)))).toEqual({ level: 30, ...fields(HIDDEN) });
});

test('innocent fields and texts stay as they are', () => {
  const value = {
    tokens: 12,
    maxTokens: { input: 1, output: 2 },
    passed: 'all',
    pass: 2,
    bypass: 'cache',
    author: 'Ada',
    auth: 'oauth',
    key: 'photos/1.jpg',
    tokenizer: 'bpe',
    nextPageToken: 'abc',
    hasPassword: true,
    token: null,
    missing: ['password', 'email'],
    url: 'https://ada@example.com:8080/a@b?page=2&to=c@d',
    text: 'invalid token: it has expired',
  };
  expect(copyOf(value)).toEqual(value);
});

test.each([
  ['a number', { password: 1234 }, { password: HIDDEN }],
  ['an object', { secret: { pin: 1 } }, { secret: HIDDEN }],
  ['a list of tokens', { tokens: [SECRET] }, { tokens: [HIDDEN] }],
  ['a Map', new Map([['token', SECRET]]), { token: HIDDEN }],
  ['a Set', new Set([{ token: SECRET }]), [{ token: HIDDEN }]],
  ['Headers', new Headers({ Cookie: SECRET, Accept: 'a' }), { cookie: HIDDEN, accept: 'a' }],
  ['URLSearchParams', new URLSearchParams({ api_key: SECRET }), { api_key: HIDDEN }],
  ['raw headers', ['Host', 'a', 'Authorization', SECRET], ['Host', 'a', 'Authorization', HIDDEN]],
  ['a named value', { name: 'X-Api-Key', value: SECRET }, { name: 'X-Api-Key', value: HIDDEN }],
  ['the options of a request', { auth: `ada:${SECRET}` }, { auth: HIDDEN }],
  ['the result of toJSON', { toJSON: () => ({ a: { token: SECRET } }) }, { a: { token: HIDDEN } }],
  ['a URL', new URL(`https://ada:${SECRET}@example.com/`), `https://ada:${HIDDEN}@example.com/`],
  ['a Buffer', Buffer.from(SECRET), '[7 bytes]'],
])('a secret in %s is redacted', (_, value, expected) => {
  expect(copyOf(value)).toEqual(expected);
});

test.each([
  'cannot reach postgres://ada:$@db/jobs or redis://:$@cache',
  'GET /a?access_token=$&page=2&X-Amz-Signature=$',
  'host=db password=$ user=ada',
  'GET / HTTP/1.1\r\nAuthorization: $\r\nHost: a',
  '{"user":"ada","password":"$","id":1}',
])('the secrets in the text %j are redacted', (template) => {
  const text = template.replaceAll('$', `a@${SECRET}`);
  const expected = template.replaceAll('$', HIDDEN);
  expect(logged((log) => log.info({ text }, text))).toMatchObject({
    text: expected,
    msg: expected,
  });
});

test('an error keeps its causes and properties, without their secrets', () => {
  const config = { url: '/a', headers: { Authorization: SECRET } };
  const cause = Object.assign(new TypeError(`ftp://ada:${SECRET}@host`), { config });
  const error = Object.freeze(new Error('failed', { cause }));
  const expected = {
    type: 'Error',
    message: `failed: ftp://ada:${HIDDEN}@host`,
    stack: expect.stringContaining('log-redaction.test'),
    cause: { type: 'TypeError', config: { url: '/a', headers: { Authorization: HIDDEN } } },
  };
  expect(logged((log) => log.error(error))).toMatchObject({ msg: 'failed', err: expected });
  expect(copyOf({ nested: error })).toMatchObject({ nested: expected });
});

test('an AggregateError shows its inner errors, even if it is one of them', () => {
  const err = new AggregateError([Object.assign(new Error('refused'), { token: SECRET })]);
  err.errors.push(err);
  expect(logged((log) => log.error({ err })).err.aggregateErrors).toMatchObject([
    { message: 'refused', token: HIDDEN },
    '[Circular]',
  ]);
});

test('the bindings of child loggers are redacted', () => {
  const line = logged((log) => {
    const child = log.child({ token: SECRET }).child({ a: { b: { cookie: SECRET } } }, {});
    child.setBindings({ apiKey: SECRET });
    child.info({ password: SECRET });
  });
  expect(line).toMatchObject({ token: HIDDEN, a: { b: { cookie: HIDDEN } }, apiKey: HIDDEN });
});

test('interpolated values are redacted, and are otherwise formatted as usual', () => {
  const value = { a: { tokens: [SECRET] } };
  const json = `{"a":{"tokens":["${HIDDEN}"]}}`;
  const { msg } = logged((log) =>
    log.info('%o %j %O %s %d', value, value, value, new Error('no'), new Date(5)),
  );
  expect(msg).toBe(`${json} ${json} ${json} Error: no 5`);
  expect(logged((log) => log.info({}, value)).msg).toEqual(JSON.parse(json));
});

test("the caller's object is not changed", () => {
  const fields = { request: { headers: { authorization: SECRET } }, list: [{ token: SECRET }] };
  const before = JSON.stringify(fields);
  logged((log) => log.child(fields).info(fields, '%j', fields));
  expect(JSON.stringify(fields)).toBe(before);
});

test('a cycle or a getter that throws costs only its own field', () => {
  const shared = { id: 1 };
  const value = {
    twice: [shared, shared],
    get broken() {
      throw new Error(SECRET);
    },
  };
  value.self = value;
  expect(copyOf(value)).toEqual({
    twice: [shared, shared],
    broken: '[Unreadable]',
    self: '[Circular]',
  });
});

test('very deep, wide or branching values are cut short, and the message survives', () => {
  let [deep, branching] = [{ token: SECRET }, { token: SECRET }];
  for (let level = 0; level < 100_000; level++) deep = { deep };
  for (let level = 0; level < 30; level++) branching = [branching, branching, branching];
  for (const value of [deep, branching, new Array(1e9)]) {
    const line = JSON.stringify(logged((log) => log.info({ value }, 'kept')));
    expect(line).toMatch(/\[Truncated\].*"kept"/);
    expect(line.length).toBeLessThan(200_000);
  }
});

test.each(['a', '://a:', 'a=', '"token":"', 'a: ', '\\'])(
  'a megabyte of %j does not stall the patterns',
  (piece) => {
    expect(copyOf(`=${piece.repeat(1e6 / piece.length)}`)).toEqual(expect.any(String));
  },
);

test('the lines kept with an attempt are redacted', () => {
  const tail = new LogTail(
    { log: createRedactingLog({}, { write() {} }), clock: { now: () => new Date() } },
    { jobId: '7' },
    () => {},
  );
  tail.log.info({ request: { headers: { authorization: SECRET } } }, 'sent');
  expect(tail.lines()).toMatchObject([
    { text: `sent {"request":{"headers":{"authorization":"${HIDDEN}"}}}` },
  ]);
});
