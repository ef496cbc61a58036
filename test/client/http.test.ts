import { once } from 'node:events';
import { createServer } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { createClient } from '../../src/client.js';
import { Job, TimedJob } from '../../src/index.js';
import { afterTest } from '../support/cleanup.js';
import { withEachServedClient } from '../support/clients.js';
import { numbered } from '../support/cluster.js';
import { createSite } from '../support/web.js';

async function serve(handler) {
  const server = createServer(handler).listen(0, '127.0.0.1');
  await once(server, 'listening');
  afterTest(() => server.close().closeAllConnections());
  return `http://127.0.0.1:${server.address().port}`;
}

test('an add whose answer is lost is sent again, and makes one job', async () => {
  const { address, token, jobs } = await createSite();
  let posts = 0;
  const url = await serve(async (request, response) => {
    const { method, headers } = request;
    const body = method === 'POST' ? await buffer(request) : undefined;
    const answer = await fetch(address + request.url, { method, headers, body });
    if (method === 'POST' && ++posts === 1) return void request.socket.destroy();
    response.writeHead(posts === 2 ? 502 : answer.status).end(await answer.text());
  });
  const added = await (await createClient({ url, token })).add('mail', {}, { merge: false });
  expect([posts, added.created]).toEqual([3, true]);
  expect(await jobs.list()).toMatchObject([{ id: added.id }]);
});

test('a wrong address or token is named, and the token is not', async () => {
  const { address, token } = await createSite();
  const other = await serve((request, response) => response.end('<html>'));
  const closing = await serve((request) => request.socket.destroy());
  for (const [options, message] of [
    [{ url: address, token: 'nst_secret' }, /the token is wrong, has expired or was revoked/],
    [{ url: address, token: 'nst_secret\nx' }, /"token" must be what/],
    [{ url: address }, /"token" must be what/],
    [{ url: undefined, token }, /"url" must be an address/],
    [{ url: 'localhost:7420', token }, /"url" must be an address/],
    [{ url: address, token, databaseUrl: 'embedded' }, /give either/],
    [{ url: other, token }, /not as Nightshift does/],
    [{ url: closing, token }, /^cannot reach http:\/\/127.0.0.1/],
  ]) {
    const error = await createClient(options).catch((it) => it);
    expect(error.message).toMatch(message);
    expect(error.message).not.toMatch(/nst_/);
  }
  expect(
    await (await createClient({ url: `${address}/api/v1/`, token: `${token}\n` })).list(),
  ).toEqual([]);
});

test('a wait with a token that may not read is refused, and not taken for an outage', async () => {
  const { address, tokenFor } = await createSite();
  const token = await tokenFor('admin', { limits: { read: false, add: ['mail'] } });
  const jobs = await createClient({ url: address, token });
  await expect(jobs.wait((await jobs.add('mail')).id)).rejects.toThrow('may only add mail');
});

test('a batch that is too large is told the limit, while it is still being sent', async () => {
  const { address, token } = await createSite();
  const jobs = await createClient({ url: address, token });
  const argsList = Array(34).fill({ text: 'x'.repeat(1_000_000) });
  await expect(jobs.addMany('mail', argsList)).rejects.toThrow('limit of 33554432 bytes');
});

test('a wait ends at its timeout though the server has gone silent', async () => {
  const url = await serve(
    (request, response) => request.url.endsWith('/session') && response.end('{}'),
  );
  const client = await createClient({ url, token: 'any' });
  await expect(client.wait('1', { timeout: 0 })).rejects.toThrow(
    /timed out .* no answer came about job 1/,
  );
});

withEachServedClient((createCluster) => {
  test('a date for a timed job starts a schedule, even before any worker has', async () => {
    const { jobs } = await createCluster();
    const hourly = new TimedJob('hourly', { interval: '1h' });
    const { id } = await jobs.scheduleAfter(hourly, {}, new Date('2099-01-01'));
    expect(await jobs.add(hourly)).toEqual({ id, created: false });
  });

  test('a long list comes whole', async () => {
    const { jobs } = await createCluster();
    const added = await jobs.addMany('mail', numbered(700));
    expect((await jobs.list({ limit: 600 })).map((it) => it.id)).toEqual(
      added.slice(0, 600).map((it) => it.id),
    );
    expect(await jobs.list({ limit: 5000 })).toHaveLength(700);
  });

  test('an id with a leading zero names no job, for a change as for a read', async () => {
    const { jobs } = await createCluster();
    const { id } = await jobs.add('mail');
    expect([await jobs.get(`0${id}`), await jobs.cancel(`0${id}`)]).toEqual([null, false]);
    expect(await jobs.get(id)).toMatchObject({ state: 'waiting' });
  });

  test('adding a timed job starts one schedule at its next tick, even before any worker has', async () => {
    const { jobs, worker } = await createCluster();
    const yearly = new TimedJob('yearly', { cron: '0 0 1 1 *', autoStart: false });
    const { id } = await jobs.add(yearly, { uid: 'ada' });
    const runAt = new Date(Date.UTC(new Date().getUTCFullYear() + 1));
    expect(await jobs.get(id)).toMatchObject({
      runAt,
      waitingFor: { reason: 'time', until: runAt },
    });
    await worker([[yearly, ({ log }) => log.info('happy new year')]]);
    expect(await jobs.add('yearly', { uid: 'ada' })).toEqual({ id, created: false });
    await jobs.runNow(id);
    await jobs.wait(id);
    expect(await jobs.attempts(id)).toMatchObject([
      { startedAt: expect.any(Date), log: [{ text: 'happy new year' }] },
    ]);
    expect([await jobs.has(yearly, { uid: 'ada' }), await jobs.remove(yearly)]).toEqual([true, 1]);
  });

  test('a rule of its own sets the first run, though only the caller can work it out', async () => {
    const { jobs, worker } = await createCluster();
    class Reminder extends Job {
      nextRun({ args }) {
        return args.at ? new Date(args.at) : null;
      }
    }
    const reminder = new Reminder('reminder');
    await worker([[reminder, () => {}]]);
    const times = ['2098-01-01T00:00:00Z', '2099-01-01T00:00:00Z'];
    await jobs.addMany(
      reminder,
      times.map((at) => ({ at })),
    );
    expect((await jobs.list()).map((it) => it.runAt)).toEqual(times.map((at) => new Date(at)));
  });
});
