// A connection string leads to the same session here as in psql, and what the driver took is still taken.
import { execFile } from 'node:child_process';
import { copyFileSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import pg from 'pg';
import { checkDatabaseUrl } from '../../../src/core/config.js';
import { NightshiftError } from '../../../src/core/errors.js';
import { Database } from '../../../src/db/database.js';
import { Session } from '../../../src/db/session.js';
import { makeCertificate, makeRevocationList, openssl } from '../../harness/certificates.js';
import { startProxy } from '../../harness/proxy.js';
import { freePort, query } from '../../harness/servers.js';
import { afterTest } from '../../support/cleanup.js';
import { describeWith } from '../../support/programs.js';
import { createSite, PSQL } from './servers.js';

const WHO = `SELECT json_build_object(
    'user', current_user, 'db', current_database(), 'standby', pg_is_in_recovery(),
    'via', coalesce(host(inet_server_addr()), 'socket'), 'tls', version, 'client', client_dn,
    'memory', current_setting('work_mem'), 'zone', current_setting('TimeZone'),
    'limit', current_setting('statement_timeout')
  ) AS who FROM pg_stat_ssl WHERE pid = pg_backend_pid()`;
const ACCESS = `
  host replication all all scram-sha-256
  hostssl all certified all cert
  hostssl all only_tls all scram-sha-256
  hostnossl all only_plain all scram-sha-256
  host all certified,only_tls,only_plain all reject
  host all trusted all trust
  host all cleartext all password
  host all all all scram-sha-256
  local all all scram-sha-256`;
const PASSWORDS = {
  ...Object.fromEntries(
    ['app', 'certified', 'only_tls', 'only_plain', 'trusted', 'cleartext'].map((it) => [
      it,
      'hunter2',
    ]),
  ),
  'odd@site': "p@:/?#%' \\é",
  marks: 'a?b#c',
  plus: 'a+b',
  space: 'a b',
  at: 'a@b',
  percent: '5%x%ab',
};

// $A is the primary's port, with TLS; $B the standby's, without; $C that of a standby with a
// self-signed certificate. Nothing listens on $DEAD, and $MUTE never answers. $F is the folder of files.
const A = 'postgres://app:hunter2@localhost:$A/app';
const B = 'postgres://app:hunter2@localhost:$B/app';
const SELF_SIGNED = 'postgres://app:hunter2@127.0.0.1:$C/app';
const as = (user) => `postgres://${user}@localhost:$A/app`;
const at = (hosts) => `postgres://app:hunter2@${hosts}/app`;
const BOTH = at('localhost:$B,localhost:$A');
const PAIRS = 'user=app password=hunter2 port=$A';
const [TLS, PLAIN] = [{ tls: 'TLSv1.3' }, { tls: null }];
const CERTIFIED = { client: '/CN=certified' };

/** The string, what the session is like or what the error says, and the environment. */
const SAME = [
  [A, { user: 'app', db: 'app', ...TLS }],
  ['postgresql://app:hunter2@localhost:$A', { db: 'app' }],
  [`${A}?dbname=other%20one`, { db: 'other one' }],
  ['postgres:///?host=localhost&port=$A&user=app&password=hunter2', { db: 'app' }],
  ['postgres://app:hunter2@localhost:$DEAD/other%20one?port=$A', { db: 'other one' }],
  [as("odd%40site:p%40%3A%2F%3F%23%25'%20%5C%C3%A9"), { user: 'odd@site' }],
  [as('marks:a?b#c'), { user: 'marks' }],
  [`${as('plus')}?password=a+b`, { user: 'plus' }],
  [at('[::1]:$A'), { via: '::1' }],
  [at('$ENCODED_SOCKETS:$A'), { via: 'socket' }],
  [`${at(':$A')}?host=$SOCKETS&sslmode=verify-full`, { via: 'socket' }],
  [at(':$A'), { via: 'socket' }],
  [`${at('db.invalid:$A')}?hostaddr=127.0.0.1`, { via: '127.0.0.1' }],
  [`${PAIRS} hostaddr=::1`, { via: '::1' }],
  [`${PAIRS} hostaddr=localhost`, /hostaddr must be an IP address/],
  [
    `${A}?options=-c%20work_mem%3D7MB%20-c%20TimeZone%3DEtc/GMT+5`,
    { memory: '7MB', zone: 'Etc/GMT+5' },
  ],
  [`${A}?application_name=a&client_encoding=UTF8&keepalives=0&gssencmode=disable`, TLS],
  [`${PAIRS} host=localhost`, { db: 'app', ...TLS }],
  [
    `  ${PAIRS}\n host = localhost dbname = 'other one' options=-c\\ work_mem=7MB `,
    { db: 'other one', memory: '7MB' },
  ],
  [
    String.raw`host=localhost port=$A dbname=app user=odd@site password='p@:/?#%\' \\é'`,
    { user: 'odd@site' },
  ],
  [`${PAIRS} host=localhost dbname=none dbname=app`, { db: 'app' }],
  [`${PAIRS} host=localhost colour=red`, /"colour" is not a connection parameter/],
  [`${PAIRS} host=localhost sslmode=yes`, /sslmode must be one of/],
  [as('app:wrong'), /password authentication failed/],
  [as('app'), /asks for a password, and none was given/],

  [`${A}?sslmode=disable`, PLAIN],
  [`${A}?sslmode=allow`, PLAIN],
  [`${as('only_tls:hunter2')}?sslmode=allow`, TLS],
  [`${as('only_tls:hunter2')}?sslmode=disable`, /pg_hba.conf rejects/],
  [as('only_plain:hunter2'), PLAIN],
  [`${as('only_plain:hunter2')}?sslmode=require`, /pg_hba.conf rejects/],
  [`${B}?sslmode=prefer`, PLAIN],
  [`${B}?sslmode=require`, /does not offer TLS, which sslmode=require/],
  [`${B}?ssl=true`, /does not offer TLS/],
  [`${B}?requiressl=1`, /does not offer TLS/],
  [`${SELF_SIGNED}?ssl=true`, TLS],
  [`${SELF_SIGNED}?sslmode=require`, TLS],
  [`${SELF_SIGNED}?sslmode=verify-ca`, /not trusted .*sslrootcert/],
  [`${SELF_SIGNED}?sslmode=verify-full`, /not trusted/],
  [`${SELF_SIGNED}?sslmode=verify-full&sslrootcert=$F/self.crt`, TLS],
  [`${A}?sslmode=require&sslrootcert=$F/ca.crt`, TLS],
  [`${A}?sslmode=require&sslrootcert=$F/self.crt`, /not trusted/],
  [`${A}?sslrootcert=$F/self.crt`, PLAIN],
  [`${A}?sslmode=verify-full&sslrootcert=$F/ca.crt`, TLS],
  [`${at('127.0.0.1:$A')}?sslmode=verify-ca&sslrootcert=$F/ca.crt`, TLS],
  [
    `${at('127.0.0.1:$A')}?sslmode=verify-full&sslrootcert=$F/ca.crt`,
    /not for 127.0.0.1, but for DNS:localhost/,
  ],
  [`${at('a.db.invalid:$A')}?hostaddr=127.0.0.1&sslmode=verify-full&sslrootcert=$F/ca.crt`, TLS],
  [
    `${at('a.b.db.invalid:$A')}?hostaddr=127.0.0.1&sslmode=verify-full&sslrootcert=$F/ca.crt`,
    /not for/,
  ],
  [`${A}?sslrootcert=system`, /not trusted/],
  [`${A}?sslrootcert=system`, TLS, { SSL_CERT_FILE: '$F/ca.crt' }],
  [`${A}?sslrootcert=system&sslmode=require`, /sslrootcert=system needs sslmode=verify-full/],
  [`${A}?sslmode=verify-ca&sslrootcert=$F/ca.crt&sslcrl=$F/none.crl`, TLS],
  [`${A}?sslmode=verify-ca&sslrootcert=$F/ca.crt&sslcrl=$F/server.crl`, /CERT_REVOKED/],
  [`${A}?sslmode=verify-ca&sslrootcert=$F/ca.crt&sslcrldir=$F/lists`, /CERT_REVOKED/],
  [`${A}?ssl_max_protocol_version=TLSv1.2&sslsni=0`, { tls: 'TLSv1.2' }],
  [`${A}?sslmode=require&sslnegotiation=direct`, TLS],
  [`${B}?sslmode=require&sslnegotiation=direct`, /TLS failed/],
  [`${A}?sslmode=disable&sslnegotiation=direct`, /sslnegotiation=direct needs/],

  [as('certified'), /requires a valid client certificate/],
  [`${as('certified')}?sslcert=$F/certified.crt&sslkey=$F/certified.key`, CERTIFIED],
  [`${as('certified')}?sslcert=$F/certified.crt&sslkey=$F/binary.key`, CERTIFIED],
  [
    `${as('certified')}?sslcert=$F/certified.crt&sslkey=$F/locked.key&sslpassword=hunter2`,
    CERTIFIED,
  ],
  [
    `${as('certified')}?sslmode=require&sslcert=$F/certified.crt&sslkey=$F/locked.key&sslpassword=no`,
    /check sslkey and sslpassword/,
  ],
  [`${A}?sslcert=$F/self.crt&sslkey=$F/self.key`, /unknown ca/],
  [`${as('certified')}?sslmode=verify-full`, CERTIFIED, { HOME: '$F/home' }],
  [`${as('certified')}?sslcertmode=require`, CERTIFIED, { HOME: '$F/home' }],
  [`${as('certified')}?sslcertmode=disable`, /client certificate/, { HOME: '$F/home' }],
  [`${A}?sslcertmode=require`, /sslcertmode=require/],
  [
    `${SELF_SIGNED}?sslcertmode=require&sslcert=$F/certified.crt&sslkey=$F/certified.key`,
    /sslcertmode=require/,
  ],

  [`${A}?sslmode=require&channel_binding=require`, TLS],
  [`${A}?channel_binding=disable`, TLS],
  [`${B}?channel_binding=require`, /channel_binding=require needs/],
  [`${as('trusted')}?channel_binding=require`, /channel_binding=require needs/],
  [`${as('cleartext:hunter2')}?channel_binding=require`, /channel_binding=require needs/],
  [`${A}?require_auth=md5,scram-sha-256`, TLS],
  [`${A}?require_auth=!scram-sha-256`, /require_auth/],
  [`${as('cleartext:hunter2')}?require_auth=scram-sha-256`, /asks for password authentication/],
  [`${as('trusted')}?require_auth=scram-sha-256`, /asks for no password/],
  [`${as('trusted')}?require_auth=!password`, { user: 'trusted' }],
  [`${A}?gssencmode=require`, /gssencmode=require cannot be honoured/],

  [at('localhost:$DEAD,localhost:$A'), { standby: false }],
  [`${at('127.0.0.1:$MUTE,localhost:$A')}?connect_timeout=1`, { standby: false }],
  [`${PAIRS} host=$F,localhost`, TLS],
  [`${BOTH}?target_session_attrs=any`, { standby: true }],
  [`${BOTH}?target_session_attrs=read-write`, { standby: false }],
  [`${BOTH}?target_session_attrs=primary&load_balance_hosts=random`, { standby: false }],
  ...['read-only', 'standby', 'prefer-standby'].map((wanted) => [
    `${at('localhost:$A,localhost:$B')}?target_session_attrs=${wanted}`,
    { standby: true },
  ]),
  [`${A}?target_session_attrs=prefer-standby`, { standby: false }],
  [`${B}?target_session_attrs=read-write`, /it is a read-only standby/],
  [at('127.0.0.1:$DEAD,[::1]:$DEAD'), /127.0.0.1:\d+: connect ECONNREFUSED.*\[::1\]:\d+: connect/],
  [`${PAIRS} host=localhost,localhost,localhost port=$A,$B`, /port lists 2 and host 3/],

  [
    'postgres://',
    { db: 'other one', ...PLAIN, memory: '7MB', zone: 'Asia/Tokyo' },
    {
      PGHOST: 'localhost',
      PGPORT: '$A',
      PGUSER: 'app',
      PGPASSWORD: 'hunter2',
      PGDATABASE: 'other one',
      PGSSLMODE: 'disable',
      PGOPTIONS: '-c work_mem=7MB',
      PGTZ: 'Asia/Tokyo',
    },
  ],
  [`${A}?sslmode=require`, { db: 'app', ...TLS }, { PGSSLMODE: 'disable', PGDATABASE: 'none' }],
  [A, /not trusted/, { PGSSLMODE: 'require', PGSSLROOTCERT: '$F/self.crt' }],
  [A, TLS, { PGSSLROOTCERT: '$F/missing.crt' }],
  [as('app'), { user: 'app' }, { HOME: '$F/home' }],
  [`${as('odd%40site')}?passfile=$F/home/.pgpass`, { user: 'odd@site' }],
  [as('app'), /is ignored until its mode is 0600/, { PGPASSFILE: '$F/open.pgpass' }],
  ['service=jobs', { db: 'other one' }, { HOME: '$F/home', PGDATABASE: 'none' }],
  [
    'postgres:///app?service=jobs',
    { db: 'app' },
    { PGSERVICEFILE: '$F/home/.pg_service.conf', PGPASSWORD: 'hunter2' },
  ],
  ['dbname=app', { user: 'app' }, { PGSERVICE: 'jobs', HOME: '$F/home' }],
  ['service=none', /the service "none" is not defined/, { HOME: '$F/home' }],
];

/** psql refuses these, or reads them in a way that does not connect. */
const DRIVER = [
  [
    `${A}?schema=public&pgbouncer=true&connection_limit=1&pool_timeout=0&supa=base-pooler.x&flag`,
    TLS,
  ],
  [`${A}?ssl=0`, PLAIN],
  [`${SELF_SIGNED}?sslmode=no-verify`, TLS],
  [`${SELF_SIGNED}?ssl=no-verify`, TLS],
  [`${SELF_SIGNED}?uselibpqcompat=true&sslmode=require`, TLS],
  [`${A}?sslmode=required&sslrootcert=$F/ca.crt`, TLS],
  [`${A}?sslnegotiation=direct&sslrootcert=$F/ca.crt`, TLS],
  [`${A}?statement_timeout=5000&connect_timeout=5s&sslmode=`, { limit: '5s' }],
  [`${A}?options=-c+work_mem%3D7MB`, { memory: '7MB' }],
  [`${A}?options=-c work_mem=7MB`, { memory: '7MB' }],
  [`${as('space')}?password=a+b`, { user: 'space' }],
  [as('at:a@b'), { user: 'at' }],
  [as('percent:5%x%ab'), { user: 'percent' }],
  [
    'postgres://localhost:$A?user=odd@site',
    { user: 'odd@site' },
    { PGPASSWORD: PASSWORDS['odd@site'], PGDATABASE: 'app' },
  ],
  ['postgres:///app?user=trusted&port=$A', { user: 'trusted', via: '127.0.0.1' }],
];

/** Here Nightshift departs from psql on purpose, or takes what neither psql nor the driver does. */
const OWN = [
  [`${A}?ssl=false`, PLAIN],
  [`${A}?ssl=require`, TLS],
  [
    `${PAIRS} host=@$SOCKETS`,
    parseInt(process.versions.node) < 22 ? /need Node.js 22/ : { via: 'socket' },
  ],
  [BOTH, { standby: false }],
  [
    `${A}?sslmode=require&sslrootcert=$F/missing.crt`,
    /sslrootcert names .*missing.crt, which does not exist/,
  ],
  [`${A}?sslmode=requir`, /sslmode counts as verify-full, as it is not one of disable/],
  [`${PAIRS} host=$SOCKETS requirepeer=nobody`, /requirepeer cannot be honoured/],
  [`${A}?replication=database`, /replication cannot be honoured/],
  [`${A}?min_protocol_version=3.2`, /min_protocol_version cannot be honoured/],
];

describeWith(PSQL, 'connection strings', () => {
  let site, values, mute;
  const fill = (text) => text.replace(/\$([A-Z_]+)/g, (_, name) => values[name]);

  beforeAll(async () => {
    site = createSite();
    const { folder } = site;
    const write = (name, text, mode = 0o600) => writeFileSync(join(folder, name), text, { mode });
    const issuer = makeCertificate(folder, 'ca');
    const altNames = 'DNS:localhost,DNS:*.db.invalid';
    const server = makeCertificate(folder, 'server', { issuer, altNames });
    const selfSigned = makeCertificate(folder, 'self', { commonName: '127.0.0.1' });
    makeCertificate(folder, 'certified', { issuer });
    const convert = (...args) => openssl(folder, 'pkey', '-in', 'certified.key', ...args);
    convert('-aes256', '-passout', 'pass:hunter2', '-out', 'locked.key');
    convert('-outform', 'DER', '-out', 'binary.key');
    makeRevocationList(folder, 'none', issuer, []);
    makeRevocationList(folder, 'server', issuer, [server]);
    mkdirSync(join(folder, 'home/.postgresql'), { recursive: true });
    mkdirSync(join(folder, 'lists'));
    for (const [from, to] of [
      ['ca.crt', 'home/.postgresql/root.crt'],
      ['certified.crt', 'home/.postgresql/postgresql.crt'],
      ['certified.key', 'home/.postgresql/postgresql.key'],
      ['server.crl', 'lists/server.crl'],
    ])
      copyFileSync(join(folder, from), join(folder, to));
    openssl(folder, 'rehash', 'lists');

    write('access', ACCESS, 0o644);
    const sockets = join(folder, 'a');
    const shared = { hba_file: join(folder, 'access'), scram_iterations: 1 };
    const primary = await site.primary('a', server, {
      scram_iterations: 1,
      ssl_ca_file: issuer.cert,
      listen_addresses: '127.0.0.1,::1',
      unix_socket_directories: `${sockets},@${sockets},/tmp`,
    });
    const password = new URL(primary.url).password;
    await query(
      primary.url,
      `SET password_encryption = 'scram-sha-256'; ALTER ROLE nightshift PASSWORD '${password}'`,
    );
    for (const [role, secret] of Object.entries(PASSWORDS)) {
      const create = `CREATE ROLE "${role}" LOGIN SUPERUSER PASSWORD ${pg.escapeLiteral(secret)}`;
      await query(primary.url, `SET password_encryption = 'scram-sha-256'; ${create}`);
    }
    await query(primary.url, 'CREATE DATABASE app');
    const migrated = new Database({ databaseUrl: `${primary.url}?dbname=app`, home: '' });
    await migrated.connection().finally(() => migrated.close());
    await query(primary.url, 'CREATE DATABASE "other one" TEMPLATE app');
    writeFileSync(join(primary.home, 'data/pg_hba.conf'), ACCESS);
    await query(primary.url, 'SELECT pg_reload_conf()');
    const standby = await site.standby('b', primary, undefined, shared);
    const other = await site.standby('c', primary, selfSigned, shared);
    mute = await startProxy(primary.url);
    mute.silence();

    values = {
      ...{
        A: primary.port,
        B: standby.port,
        C: other.port,
        DEAD: await freePort(),
        MUTE: mute.port,
      },
      ...{ F: folder, SOCKETS: sockets, ENCODED_SOCKETS: encodeURIComponent(sockets) },
    };
    const passwords = fill(String.raw`# localhost:*:*:app:wrong
localhost:$B:*:app:wrong
localhost:$A:*:app:hunter2
*:*:app:odd@site:p@\:/?#%' \\é`);
    write('home/.pgpass', passwords);
    write('open.pgpass', passwords, 0o644);
    const service = 'host=localhost\nport=$A\n# note\nuser=app\ndbname=other one';
    write('home/.pg_service.conf', fill(`[first]\nuser=no\n[jobs]\n${service}\n[last]\nport=1\n`));
  }, 120_000);

  afterAll(() => {
    mute?.close();
    return site.stop();
  });

  /** Sets the variables for this test, and gives them. */
  function useEnvironment(given = {}) {
    const filled = Object.entries({ HOME: '$F', ...given }).map(([name, it]) => [name, fill(it)]);
    const usual = { ...process.env };
    Object.assign(process.env, Object.fromEntries(filled));
    afterTest(() => {
      for (const [name] of filled) delete process.env[name];
      Object.assign(process.env, usual);
    });
    return Object.fromEntries(filled);
  }

  function open(text, warn = undefined) {
    const databaseUrl = checkDatabaseUrl('DATABASE_URL', fill(text));
    const db = new Database({ databaseUrl, home: '', warn });
    afterTest(() => db.close());
    return db;
  }

  const whoIs = async (sql) => (await sql.query(WHO)).rows[0].who;

  /** Gives the session, or undefined if it was rightly refused. */
  async function expectOutcome(text, expected) {
    const outcome = await (async () => whoIs(open(text)))().catch((error) => error);
    if (!(expected instanceof RegExp)) {
      expect(outcome.message ?? outcome).toEqual(expect.objectContaining(expected));
      return outcome;
    }
    expect(outcome).toBeInstanceOf(NightshiftError);
    expect(outcome.message).toMatch(expected);
    expect(outcome.stack).not.toContain('hunter2');
    return undefined;
  }

  const rows = (table) => table.map(([text, expected, env = {}]) => [text, env, expected]);

  test.each(rows(SAME))(
    '%s with %j means what it means to psql',
    async (text, variables, expected) => {
      const env = useEnvironment(variables);
      const theirs = await promisify(execFile)(PSQL, ['-XAtw', '-c', WHO, fill(text)], {
        env,
      }).then(
        ({ stdout }) => JSON.parse(stdout),
        () => undefined,
      );
      expect(await expectOutcome(text, expected)).toEqual(theirs);
    },
  );

  test.each(rows(DRIVER))(
    '%s with %j connects, as it does with the driver',
    async (text, variables, expected) => {
      useEnvironment(variables);
      const { user, db } = await expectOutcome(text, expected);
      expect((await query(fill(text), WHO))[0].who).toMatchObject({ user, db });
    },
  );

  test.each(rows(OWN))('%s with %j has a meaning of its own', async (text, variables, expected) => {
    useEnvironment(variables);
    await expectOutcome(text, expected);
  });

  test.each([
    [`${SELF_SIGNED}?sslmode=require`, [/certificate is not verified; set sslmode=verify-full/]],
    [`${A}?sslrootcert=$F/self.crt`, [/is not encrypted, because its certificate is not trusted/]],
    [
      `${A}?sslmod=require&tcp_user_timeout=5`,
      [/did you mean "sslmode"/, /tcp_user_timeout has no effect/],
    ],
    [`${A}?sslmode=require&sslrootcert=$F/ca.crt`, []],
    [`${SELF_SIGNED}?sslmode=no-verify`, []],
    [`${B}?schema=public&pgbouncer=true`, []],
  ])('%s warns of %p, once', async (text, patterns) => {
    useEnvironment();
    const warnings = [];
    const db = open(text, (message) => warnings.push(message));
    await Promise.all([1, 2, 3].map(() => db.query('SELECT pg_sleep(0.05)')));
    expect(warnings).toEqual(patterns.map((pattern) => expect.stringMatching(pattern)));
  });

  test("sessions, Prisma and an app's own client go the same way as the pool", async () => {
    useEnvironment();
    const certificates = 'sslrootcert=$F/ca.crt sslcert=$F/certified.crt sslkey=$F/certified.key';
    const db = open(
      `host=localhost,localhost port=$DEAD,$A user=certified dbname=app ${certificates} sslmode=allow`,
    );
    const who = await whoIs(db);
    expect(who).toMatchObject(CERTIFIED);
    const connection = await db.connection();
    const session = await Session.open(structuredClone(connection));
    afterTest(() => session.close());
    expect(await whoIs(session)).toEqual(who);
    expect(await (await db.prisma()).$queryRawUnsafe(WHO)).toEqual([{ who }]);
    expect(await query(connection, WHO)).toEqual([{ who }]);
  });

  test('load_balance_hosts spreads the connections', async () => {
    useEnvironment();
    const db = open(`${BOTH}?target_session_attrs=any&load_balance_hosts=random`);
    const seen = new Set();
    for (let tries = 0; tries < 60 && seen.size < 2; tries++) {
      const session = await Session.open(await db.connection());
      seen.add((await whoIs(session).finally(() => session.close())).standby);
    }
    expect(seen.size).toBe(2);
  });

  test('a host that does not answer holds up only the first connection', async () => {
    useEnvironment();
    const before = mute.connections.opened;
    const db = open(`${at('127.0.0.1:$MUTE,localhost:$A')}?connect_timeout=1`);
    await Promise.all([1, 2, 3].map(() => db.query('SELECT pg_sleep(0.05)')));
    expect(mute.connections.opened - before).toBe(1);
  });
});
