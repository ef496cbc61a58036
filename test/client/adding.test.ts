import { InvalidInputError, QueuedJob, z } from '../../src/index.js';
import { inMs, numbered } from '../support/cluster.js';
import { gate } from '../support/until.js';
import { withEachClient, withEachServedClient } from '../support/clients.js';

const mail = new QueuedJob('mail:send', { args: z.object({ uid: z.string(), to: z.email() }) });
const any = new QueuedJob('any');
const HOUR = 3_600_000;

withEachClient((createCluster) => {
  test('an added job has every documented field, and its arguments come back as given', async () => {
    const { jobs } = await createCluster();
    const args = {
      text: `'); DROP TABLE jobs; -- \\ " é 😀`,
      list: [1.5, null, { deep: true }],
      big: 1e300,
    };
    const added = await jobs.add(any, args);
    expect(added).toEqual({ id: expect.any(String), created: true });
    expect(await jobs.get(added.id)).toEqual({
      ...{ id: added.id, type: 'any', args, state: 'waiting', attempt: 0, priority: 0 },
      ...{ startedAt: null, finishedAt: null, progress: null, result: null, error: null },
      ...{ createdAt: expect.any(Date), runAt: expect.any(Date), meta: {}, key: null },
      waitingFor: { reason: 'no-worker', message: expect.stringContaining('any') },
    });
  });

  test('addMany answers for each item in order, and adds all or none', async () => {
    const { jobs } = await createCluster();
    const added = await jobs.addMany(any, [...numbered(12_000), { n: 3 }, { n: 11_999 }]);
    expect(added.filter((it) => it.created)).toHaveLength(12_000);
    expect(added.slice(-2)).toEqual([3, 11_999].map((n) => ({ id: added[n].id, created: false })));
    for (const n of [0, 4999, 5000, 11_999])
      expect((await jobs.get(added[n].id)).args).toEqual({ n });

    await expect(
      jobs.addMany(mail, [
        { uid: 'a', to: 'a@example.org' },
        { uid: 'b', to: 'b' },
      ]),
    ).rejects.toThrow(/mail:send: argument "to".*index 1/);
    expect((await jobs.counts({ type: mail })).waiting).toBe(0);
    expect(await jobs.addMany(any, [])).toEqual([]);
  });

  test('one bad add does not fail the adds made at the same moment', async () => {
    const { jobs } = await createCluster();
    const results = await Promise.allSettled(
      [{ a: 1 }, { a: 'nul\0' }, { a: 2 }].map((args) => jobs.add(any, args)),
    );
    expect(results.map((it) => it.status)).toEqual(['fulfilled', 'rejected', 'fulfilled']);
  });

  test('the published schema never refuses what the definition accepts', async () => {
    const { jobs, worker } = await createCluster();
    const lenient = new QueuedJob('lenient', {
      args: z.object({
        count: z.coerce.number(),
        code: z.string().trim().length(2),
        word: z.string().regex(/^yes$/i),
        size: z.preprocess(Number, z.number()),
        mode: z.enum(['a']).catch('a'),
        page: z.number().default(1),
        day: z.iso.date().transform((text) => new Date(text)),
      }),
    });
    await worker([[lenient, ({ args }) => args]]);
    const { id } = await jobs.add('lenient', {
      count: '3',
      code: ' de ',
      word: 'YES',
      size: '4',
      day: '2030-01-02',
      extra: 1,
    });
    expect((await jobs.wait(id)).result).toEqual({
      count: 3,
      code: 'de',
      word: 'YES',
      size: 4,
      mode: 'a',
      page: 1,
      day: '2030-01-02T00:00:00.000Z',
    });
  });

  test.each([
    [(jobs) => jobs.add(any, {}, { prio: 1 }), /unknown option "prio"; did you mean "priority"/],
    [(jobs) => jobs.add(any, {}, { priority: 1.5 }), /"priority" must be a whole number/],
    [(jobs) => jobs.add(any, [1]), /arguments must be a JSON object/],
    [(jobs) => jobs.add('two words'), /a job type is/],
    [(jobs) => jobs.addMany(any, {}), /takes an array/],
    [(jobs) => jobs.scheduleAfter(any, {}, new Date('soon')), /must be a valid Date/],
    [(jobs) => jobs.list({ state: 'done' }), /not a job state/],
    [(jobs) => jobs.list({ limit: 0 }), /"limit" must be a whole number/],
    [(jobs) => jobs.get(undefined), /a job id is a string/],
  ])('bad call %# is refused with its cause', async (call, message) => {
    const { jobs } = await createCluster();
    const error = await call(jobs).catch((it) => it);
    expect(error).toBeInstanceOf(InvalidInputError);
    expect(error.message).toMatch(message);
  });

  test('close waits for the adds that are under way', async () => {
    const { jobs, connect } = await createCluster();
    const other = await connect();
    const adds = numbered(50).map((args) => other.add('any', args));
    await other.close();
    expect((await jobs.counts()).waiting).toBe(50);
    await Promise.all(adds);
  });

  describe('merging', () => {
    test('a twin absorbs an add whatever the order of its keys, unless merge is false', async () => {
      const { jobs } = await createCluster();
      const first = await jobs.add(any, { a: 1, b: { c: 2, d: 3 } });
      expect(await jobs.add('any', { b: { d: 3, c: 2 }, a: 1 })).toEqual({
        id: first.id,
        created: false,
      });
      expect((await jobs.add(any, { a: 1, b: { c: 2, d: 3 } }, { merge: false })).created).toBe(
        true,
      );
      expect((await jobs.add('other', { a: 1, b: { c: 2, d: 3 } })).created).toBe(true);
    });

    test('concurrent adds from many clients give one job', async () => {
      const { jobs, connect } = await createCluster();
      const clients = await Promise.all(numbered(4).map(() => connect()));
      for (const { n } of numbered(15)) {
        const added = await Promise.all([
          ...clients.flatMap((it) => [it.add(any, { n }), it.add(any, { n })]),
          jobs.addMany(any, [{ n }, ...numbered(100, { round: n })]).then(([first]) => first),
        ]);
        expect(new Set(added.map((it) => it.id)).size).toBe(1);
        expect(added.filter((it) => it.created)).toHaveLength(1);
      }
    });

    test('a twin that has started, or waits to retry, absorbs nothing', async () => {
      const { jobs, worker, inState, waitingFor } = await createCluster();
      const flaky = new QueuedJob('flaky', { backoff: '1h' });
      const { opened, open } = gate();
      await worker([
        [any, () => opened],
        [flaky, () => Promise.reject(new Error('no'))],
      ]);
      await waitingFor((await jobs.add(flaky)).id, 'retry');
      await inState((await jobs.add(any)).id, 'running');
      expect([
        (await jobs.add(any)).created,
        (await jobs.scheduleAfter(flaky, {}, inMs(HOUR))).created,
      ]).toEqual([true, true]);
      open();
    });

    test('scheduleAfter moves a twin that is not yet due, and add leaves that twin alone', async () => {
      const { jobs } = await createCluster();
      const [later, sooner] = [inMs(2 * HOUR), inMs(HOUR)];
      const first = await jobs.scheduleAfter(any, {}, later);
      expect(await jobs.scheduleAfter(any, {}, sooner)).toEqual({ id: first.id, created: false });
      expect((await jobs.add(any)).created).toBe(true);
      expect((await jobs.get(first.id)).runAt).toEqual(sooner);
    });

    test('scheduleAfter does not postpone a twin that is due', async () => {
      const { jobs } = await createCluster();
      const due = await jobs.add(any);
      expect((await jobs.scheduleAfter(any, {}, inMs(HOUR))).created).toBe(true);
      expect((await jobs.get(due.id)).runAt.getTime()).toBeLessThanOrEqual(Date.now());
    });

    test('a merge raises the priority of the twin, and never lowers it', async () => {
      const { jobs } = await createCluster();
      const { id } = await jobs.add(any);
      const merged = await Promise.all([
        jobs.add(any, {}, { priority: 9 }),
        jobs.add(any, {}, { priority: 2 }),
      ]);
      expect(merged).toEqual([
        { id, created: false },
        { id, created: false },
      ]);
      expect((await jobs.get(id)).priority).toBe(9);
    });
  });
});

withEachServedClient((createCluster) => {
  test('a job added by name is checked against the published schema, and takes its priority', async () => {
    const { jobs, worker } = await createCluster();
    const urgent = new QueuedJob('urgent', { priority: 7 });
    const early = await jobs.scheduleAfter('urgent', {}, inMs(HOUR));
    await (
      await worker([
        [mail, () => {}],
        [urgent, () => {}],
      ])
    ).stop();

    await expect(jobs.add('mail:send', { uid: 'a', to: 'nobody' })).rejects.toThrow(
      /^mail:send: argument "to"/,
    );
    const late = await jobs.add('urgent');
    expect([(await jobs.get(early.id)).priority, (await jobs.get(late.id)).priority]).toEqual([
      7, 7,
    ]);
  });

  test('a "tx" that is no transaction is refused', async () => {
    const { jobs } = await createCluster();
    const error = await jobs.add(any, {}, { tx: {} }).catch((it) => it);
    expect(error).toBeInstanceOf(InvalidInputError);
    expect(error.message).toMatch(/"tx" must be a Prisma transaction or a pg client/);
  });
});
