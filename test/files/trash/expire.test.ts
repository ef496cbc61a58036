import { mkdirSync, rmSync } from 'node:fs';
import { jest } from '@jest/globals';
import { writeSetting } from '../../../src/db/settings.js';
import { expiryJob, userExpiryJob } from '../../../src/files/jobs.js';
import { expire, listDue } from '../../../src/files/trash/expire.js';
import { trashRetention } from '../../../src/files/trash/retention.js';
import { reviewSetting } from '../../../src/server/settings.js';
import { trashSize } from '../../../src/files/trash/space.js';
import {
  createService,
  failOn,
  HOME,
  intercept,
  numbered,
  readFiles,
  writeFiles,
} from '../service.js';

/** Entries of 100 bytes, each named for its age in days. */
async function withTrash(ages, { quota = null, retention = 'auto' } = {}) {
  const s = await createService(Object.fromEntries(ages.map((age) => [age, 'x'.repeat(100)])), {
    quota,
  });
  await s.scan();
  const ids = {};
  for (const age of ages) ids[age] = (await s.server.trash.delete(`${HOME}/${age}`)).id;
  await s.rows(
    `UPDATE nightshift.trash_entries SET deleted_at = now() - storage_path::int * interval '24 hours'`,
  );
  await writeSetting(s.server.db, trashRetention, retention);
  return Object.assign(s, {
    entryIds: ids,
    expire: async () => (await s.server.runOwn(userExpiryJob, { user: 'alice' })).result,
    left: async () =>
      (await s.server.trash.list('alice')).map(({ path }) => path.slice(HOME.length + 1)).join(' '),
  });
}

test.each([
  ['auto', null, '100 40 20 5 0'],
  ['auto', 1, '20 5 0'],
  ['auto, auto', 1, '20 5 0'],
  ['auto', 800, '40 20 5 0'],
  ['auto', 1000, '100 40 20 5 0'],
  ['10, auto', null, '100 40 20 5 0'],
  ['10, auto', 1, '5 0'],
  ['auto, 30', null, '20 5 0'],
  ['auto, 30', 1, ''],
  ['10, 50', null, '40 20 5 0'],
  ['10, 50', 1, '5 0'],
  ['30, 10', null, '20 5 0'],
  ['disabled', 1, '100 40 20 5 0'],
])('with "%s" and a quota of %s keeps the ages "%s"', async (retention, quota, kept) => {
  const s = await withTrash([100, 40, 20, 5, 0], { quota, retention });
  const due = await listDue(s.server.db, 'alice');
  const { entries } = await s.server.trash.outlook('alice', { offset: 0, limit: 9 });
  expect(entries.flatMap(({ id, due }) => (due ? [[id, due]] : [])).reverse()).toEqual(
    due.map(({ id, reason }) => [id, reason]),
  );
  expect(await s.expire()).toEqual({ expired: due.length, bytes: 100 * due.length, errors: [] });
  expect(await s.left()).toBe(kept);
  expect(Object.keys(readFiles(s.folder))).toHaveLength(5 - due.length);
  expect(await s.rows(`SELECT FROM nightshift.files WHERE type = 'file'`)).toHaveLength(
    5 - due.length,
  );
});

test('counts own files towards the quota, and neither a mount nor its trash', async () => {
  const s = await withTrash([1], { quota: 1000, retention: '0, auto' });
  await s.mount('Disk', { big: 'x'.repeat(5000), old: 'x'.repeat(5000) });
  await s.scan('Disk');
  await s.server.trash.delete(`${HOME}/Disk/old`);
  expect(await s.expire()).toMatchObject({ expired: 0 });
  s.write({ own: 'x'.repeat(900) });
  await s.scan();
  await s.expire();
  expect(await s.left()).toBe('Disk/old');
});

test('counts the trash of mounts towards a size limit, which goes before the quota', async () => {
  const s = await withTrash([3, 2], { quota: 1, retention: '0, auto' });
  await s.mount('Disk', { new: 'x'.repeat(100) });
  await s.server.trash.delete(`${HOME}/Disk/new`);
  await writeSetting(s.server.db, trashSize, '200');
  const logged = jest.spyOn(s.server.log, 'info');
  await s.expire();
  expect(await s.left()).toBe('2 Disk/new');
  expect(logged).toHaveBeenCalledWith(
    { entry: s.entryIds[3], path: `${HOME}/3`, size: 100, reason: 'space' },
    'removed from the trash',
  );
});

test('frees with a later entry the space that a stuck one does not give', async () => {
  const s = await withTrash([4, 3, 2, 1], { retention: '0, auto' });
  await writeSetting(s.server.db, trashSize, '200');
  failOn('unlink', s.entryIds[4], 'EPERM');
  await s.expire();
  expect(await s.left()).toBe('4 1');
});

test('works through more entries than a batch or a page holds', async () => {
  const s = await withTrash([0], { retention: 'auto, 1' });
  const rows = await s.rows(`
    INSERT INTO nightshift.trash_entries (id, uid, storage_id, bin_id, storage_path, path, type, size, deleted_at)
    SELECT gen_random_uuid(), uid, storage_id, bin_id, 'x', path, type, 1, '2020-01-01'
    FROM nightshift.trash_entries, generate_series(1, 520) RETURNING id`);
  s.write(numbered(520, (index) => `.nightshift-trash/${rows[index].id}`));
  expect(await s.expire()).toEqual({ expired: 520, bytes: 520, errors: [] });
  expect([await s.left(), Object.keys(readFiles(s.folder)).length]).toEqual(['0', 1]);
});

test('the timed job adds a job for each user who has something due, and for no other', async () => {
  const s = await withTrash([9], { retention: 'auto, 1' });
  await s.server.users.add('bob', {});
  writeFiles(s.server.dataFolder.filesOf('bob'), { fresh: 'x' });
  await s.server.trash.delete('/bob/files/fresh');
  expect((await s.server.runOwn(expiryJob, {})).result).toEqual({ users: 1 });
  expect(await s.server.jobs.list({ type: userExpiryJob.type })).toMatchObject([
    { args: { user: 'alice' } },
  ]);
  expect((await s.server.runOwn(userExpiryJob, { user: 'gone' })).result).toMatchObject({
    expired: 0,
  });
});

describe('a restore that races with expiry', () => {
  test('keeps its file if it began first', async () => {
    const s = await withTrash([9, 8], { retention: 'auto, 1' });
    let report;
    intercept('link', async (call) => ((report = await s.expire()), call()));
    await s.server.trash.restore(s.entryIds[9]);
    expect(report).toEqual({ expired: 1, bytes: 100, errors: [] });
    expect(readFiles(s.folder)).toEqual({ 9: 'x'.repeat(100) });
  });

  test('is refused if expiry began first', async () => {
    const s = await withTrash([9], { retention: 'auto, 1' });
    let refusal;
    intercept('unlink', async (call) => {
      refusal = await s.server.trash.restore(s.entryIds[9]).catch((error) => error.message);
      return call();
    });
    expect(await s.expire()).toMatchObject({ expired: 1 });
    expect([refusal, readFiles(s.folder)]).toEqual([expect.stringContaining('just now'), {}]);
  });

  test('wins or loses each entry whole when they run at once', async () => {
    const ages = Array.from({ length: 20 }, (_, index) => index + 2);
    const s = await withTrash(ages, { retention: 'auto, 1' });
    const restore = (age) =>
      s.server.trash.restore(s.entryIds[age]).then(
        () => [`${age}`],
        () => [],
      );
    const [report, ...restored] = await Promise.all([
      expire(s.server, 'alice'),
      ...ages.map(restore),
    ]);
    expect(Object.keys(readFiles(s.folder))).toEqual(restored.flat());
    expect([report.expired + restored.flat().length, report.errors, await s.left()]).toEqual([
      20,
      [],
      '',
    ]);
  });
});

test('goes on past an entry that cannot be deleted, which stays listed with its cause', async () => {
  const s = await withTrash([9, 8, 7], { retention: 'auto, 1' });
  const id = s.entryIds[9];
  const undo = failOn('unlink', id, 'EPERM');
  const message = 'the operation is not permitted';
  expect(await s.expire()).toEqual({
    expired: 2,
    bytes: 200,
    errors: [{ id, path: `${HOME}/9`, message }],
  });
  expect(await s.server.trash.list('alice')).toMatchObject([{ id, error: message }]);
  undo();
  expect(await s.expire()).toMatchObject({ expired: 1, errors: [] });
});

test('drops the row of an entry whose bytes were removed by hand', async () => {
  const s = await withTrash([9, 8], { retention: 'auto, 1' });
  rmSync(s.at(`.nightshift-trash/${s.entryIds[9]}`));
  expect(await s.expire()).toMatchObject({ expired: 2, errors: [] });
});

test('keeps the entries of a mount that is read-only or not mounted', async () => {
  const s = await withTrash([], { retention: '0, 0' });
  const [locked, absent] = [
    await s.mount('Locked', { x: 'x' }),
    await s.mount('Absent', { x: 'x' }),
  ];
  for (const name of ['Locked', 'Absent']) await s.server.trash.delete(`${HOME}/${name}/x`);
  await s.rows(`UPDATE nightshift.mounts SET read_only = mount_point LIKE '%Locked'`);
  rmSync(absent, { recursive: true });
  mkdirSync(absent);
  expect((await s.expire()).errors).toHaveLength(2);
  expect(await s.left()).toBe('Locked/x Absent/x');
  expect(Object.values(readFiles(locked))).toEqual(['x']);
});

test('says when an entry expires', async () => {
  const s = await withTrash([3], { retention: '10, 5' });
  const [{ deletedAt, expiresAt }] = await s.server.trash.list('alice');
  expect(expiresAt - deletedAt).toBe(10 * 86_400_000);
});

test('reads the setting in any case and spacing, and refuses any other value', () => {
  expect(trashRetention.format(trashRetention.parse(' AUTO ,30 '))).toBe('auto, 30');
  for (const text of [
    '',
    '30',
    'never',
    '-1, auto',
    '1.5, 3',
    '1, 2, 3',
    'disabled, 3',
    '36h, auto',
  ])
    expect(() => trashRetention.parse(text)).toThrow('trashbin_retention_obligation must be');
});

test('takes ages with units, but not one that can be minutes or months', () => {
  expect(trashRetention.format(trashRetention.parse('2 weeks, 1y'))).toBe('14, 365');
  expect(() => trashRetention.parse('auto, 6M')).toThrow('6 minutes or 6 months');
});

test('counts what a shorter retention would cost, before it is set', async () => {
  const s = await withTrash([100, 40, 20, 5], { retention: 'auto, 60' });
  const setting = s.server.registry.settings.find(trashRetention.key);
  const cost = async (text) => (await reviewSetting(s.server.db, setting, text)).deletes?.count;
  expect([await cost('auto, 10'), await cost('auto, 90')]).toEqual([2, undefined]);
});
