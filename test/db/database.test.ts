// The database opens on first use, says why it cannot, and answers every call before it closes.
import { once } from 'node:events';
import { createServer } from 'node:net';
import { NightshiftError } from '../../src/core/errors.js';
import { proposeAgreement, readAgreement, replaceAgreement } from '../../src/db/agreements.js';
import { Database } from '../../src/db/database.js';
import { readSetting, writeSetting } from '../../src/db/settings.js';
import { sqlOf } from '../../src/db/foreign-transaction.js';
import { maintenanceWindow } from '../../src/ledger/settings.js';
import { afterTest } from '../support/cleanup.js';
import { connect, createDatabaseUrl, openDatabase } from '../support/database.js';
import { refusal } from '../support/refusal.js';
import { until } from '../support/until.js';

const SSL_REQUEST = Buffer.from('0000000804d2162f', 'hex');

function message(type, ...parts) {
  const bytes = Buffer.concat([
    Buffer.from(`${type}\0\0\0\0`),
    ...parts.map((it) => Buffer.from(it)),
  ]);
  bytes.writeInt32BE(bytes.length - 1, 1);
  return bytes;
}

/** A server that gives these answers in turn. The shared one may let anybody in. */
async function serverThatAnswers(...answers) {
  const sockets = new Set();
  const server = createServer((socket) => {
    sockets.add(socket);
    socket.on('data', (data) =>
      socket.write(data.equals(SSL_REQUEST) ? 'N' : (answers.shift() ?? '')),
    );
    socket.on('error', () => {}).on('close', () => sockets.delete(socket));
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  afterTest(() => server.close());
  return { server, sockets, place: `127.0.0.1:${server.address().port}` };
}

async function failure(url) {
  const error = await (await openDatabase(url)).query('SELECT').catch((it) => it);
  expect(error).toBeInstanceOf(NightshiftError);
  expect(error.stack).not.toContain('hunter2');
  return error.message;
}

describe('a wrong DATABASE_URL gives one message without the password', () => {
  test('a port that nothing listens on', async () => {
    const { server, place } = await serverThatAnswers();
    await once(server.close(), 'close');
    expect(await failure(`postgres://me:hunter2@${place}/jobs`)).toBe(
      `cannot connect to PostgreSQL at ${place}: connect ECONNREFUSED ${place}; check DATABASE_URL`,
    );
  });

  test('a wrong password', async () => {
    const { place } = await serverThatAnswers(
      message('R', [0, 0, 0, 3]),
      message('E', 'SFATAL\0C28P01\0Mpassword authentication failed for user "me"\0\0'),
    );
    expect(await failure(`postgres://me:hunter2@${place}/jobs`)).toContain(
      'password authentication failed for user "me"; check DATABASE_URL',
    );
  });

  test('no password, which leaves no connection open', async () => {
    const { place, sockets } = await serverThatAnswers(
      message('R', [0, 0, 0, 10], 'SCRAM-SHA-256\0\0'),
      message('R', [0, 0, 0, 11], 'r=a,s=YQ==,i=1'),
    );
    expect(await failure(`postgres://me@${place}/jobs`)).toContain(
      'it asks for a password, and none was given',
    );
    await until(() => sockets.size === 0);
  });

  test('a way of signing in that the driver does not know', async () => {
    const { place } = await serverThatAnswers(message('R', [0, 0, 0, 7]));
    expect(await failure(`postgres://me:hunter2@${place}/jobs`)).toContain(
      'it asks for GSSAPI authentication',
    );
  });

  test('a server that skips the proof that it knows the password', async () => {
    const { place } = await serverThatAnswers(
      message('R', [0, 0, 0, 10], 'SCRAM-SHA-256\0\0'),
      Buffer.concat([message('R', [0, 0, 0, 0]), message('Z', 'I')]),
    );
    expect(
      await failure(`postgres://me:hunter2@${place}/jobs?require_auth=scram-sha-256`),
    ).toContain('require_auth=scram-sha-256 does not allow');
  });

  test('a missing certificate', async () => {
    const { place } = await serverThatAnswers();
    expect(await failure(`postgres://me:hunter2@${place}/jobs?sslrootcert=no-such.pem`)).toMatch(
      /^cannot connect to PostgreSQL: .*no-such\.pem/,
    );
  });

  test('none in production', async () => {
    await expect(
      new Database({ databaseUrl: undefined, home: '' }).query('SELECT'),
    ).rejects.toThrow('DATABASE_URL is not set');
  });
});

test('a missing or unfit database is named, and the next call tries again', async () => {
  const url = await createDatabaseUrl();
  const name = new URL(url).pathname.slice(1);
  const [admin, db] = [await connect(process.env.TEST_DATABASE_URL), await openDatabase(url)];
  await admin.query(`DROP DATABASE ${name}`);
  await expect(db.query('SELECT')).rejects.toThrow(
    `database "${name}" does not exist; check DATABASE_URL`,
  );
  await admin.query(`CREATE DATABASE ${name} TEMPLATE template0 ENCODING 'LATIN1' LOCALE 'C'`);
  await expect(db.query('SELECT')).rejects.toThrow("the database's encoding is LATIN1");
  await admin.query(`DROP DATABASE ${name}`);
  await admin.query(`CREATE DATABASE ${name}`);
  expect((await db.query('SELECT FROM nightshift.jobs')).rows).toEqual([]);
});

test('Prisma works on the same sessions, whatever name the URL gives them', async () => {
  const db = await openDatabase(await createDatabaseUrl('schema=public&application_name=mine'));
  const prisma = await db.prisma();
  expect(await db.prisma()).toBe(prisma);
  const { rows } = await prisma.$transaction(async (tx) => {
    await tx.setting.create({ data: { key: 'a', value: 'b' } });
    return sqlOf(tx).query('SELECT current_setting($1) AS name', ['application_name']);
  });
  expect(rows).toEqual([{ name: db.sessionName }]);
  expect((await db.query('SELECT * FROM nightshift.settings')).rows).toEqual([
    { key: 'a', value: 'b' },
  ]);
  expect(refusal(() => sqlOf(null))).toContain('must be a Prisma transaction or a pg client');
});

test('closing answers the calls that wait for a connection, and refuses later ones', async () => {
  const db = await openDatabase();
  const numbers = Array.from({ length: 30 }, (_, n) => n);
  const calls = numbers.map((n) => db.query('SELECT $1::int AS n', [n]));
  await db.close();
  expect((await Promise.all(calls)).map(({ rows }) => rows[0].n)).toEqual(numbers);
  await expect(db.query('SELECT')).rejects.toThrow('has been closed');
});

test('the connections of a client that nobody closes end by themselves [slow]', async () => {
  const url = await createDatabaseUrl();
  const [db, admin] = [await openDatabase(url), await connect(url)];
  const count = 'SELECT FROM pg_stat_activity WHERE application_name = $1';
  const open = async () => (await admin.query(count, [db.sessionName])).rowCount;
  await Promise.all([db.query('SELECT'), db.transaction((tx) => tx.query('SELECT'))]);
  expect(await open()).toBeGreaterThan(0);
  await until(async () => (await open()) === 0);
  expect((await db.query('SELECT 1 AS one')).rows).toEqual([{ one: 1 }]);
});

test('a setting has its default until a valid value is stored', async () => {
  const db = await openDatabase();
  await expect(writeSetting(db, maintenanceWindow, 'soon')).rejects.toThrow('must be "off"');
  expect(await readSetting(db, maintenanceWindow)).toBeNull();
  await writeSetting(db, maintenanceWindow, '5');
  expect(await writeSetting(db, maintenanceWindow, '1')).toBe('01:00-05:00 UTC');
  expect(await readSetting(db, maintenanceWindow)).toEqual({ start: 60, end: 300, zone: 'UTC' });
});

test('of proposals made at once one stands for all, until it is replaced', async () => {
  const db = await openDatabase();
  expect(await readAgreement(db, 'key')).toBeUndefined();
  const answers = await Promise.all(
    [...'abcde'].map((value) => proposeAgreement(db, 'key', value)),
  );
  expect(new Set(answers)).toEqual(new Set([await readAgreement(db, 'key')]));
  await replaceAgreement(db, 'key', 'z');
  expect(await proposeAgreement(db, 'key', 'a')).toBe('z');
});
