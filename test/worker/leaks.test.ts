// What a handler leaves behind is traced to its job, and takes no other job down.
import { createProcessCluster } from '../support/processes.js';

test.each(['', 'isolated:'])(
  'an error that a %sjob has leaked is logged with it, and the worker goes on',
  async (kind) => {
    const { jobs, startWorker, inState, openGate } = await createProcessCluster();
    const worker = await startWorker();
    const innocent = await jobs.add('work', { gate: 'innocent' });
    await inState(innocent.id, 'running');

    const rejects = await jobs.wait(
      (await jobs.add(`${kind}leak`, { gate: 'leak', by: 'rejecting' })).id,
    );
    const throws = await jobs.wait(
      (await jobs.add(`${kind}leak`, { gate: 'leak', by: 'throwing' })).id,
    );
    openGate('leak');
    expect([await worker.logged(/left a promise/), await worker.logged(/callback/)]).toMatchObject([
      { jobId: rejects.id, type: `${kind}leak`, err: { message: 'too late' } },
      { jobId: throws.id, err: { message: 'too late' } },
    ]);

    const hangs = await jobs.wait(
      (await jobs.add(`${kind}leak`, { by: 'throwing', hangs: true })).id,
    );
    expect(hangs).toMatchObject({ state: 'failed', error: { message: 'too late' } });

    expect((await jobs.wait((await jobs.add(`${kind}leak`, { gate: 'never' })).id)).state).toBe(
      'completed',
    );

    openGate('innocent');
    expect(await jobs.wait(innocent.id)).toMatchObject({ state: 'completed', result: worker.pid });
    expect((await jobs.attempts(innocent.id)).length).toBe(1);
    expect([rejects.state, throws.state]).toEqual(['completed', 'completed']);
  },
);
