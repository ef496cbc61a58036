// A route that reads through Prisma answers an outage of the database as the others do.
import { createWeb } from '../../../src/http/web.js';
import { startProxy } from '../../harness/proxy.js';
import { afterTest } from '../../support/cleanup.js';
import { createDatabaseUrl } from '../../support/database.js';
import { openServer } from '../service.js';

test.each(['refuse', 'close'])(
  'the list of users gives 503 without the database (%s)',
  async (fault) => {
    const proxy = await startProxy(await createDatabaseUrl());
    afterTest(proxy.close);
    const server = await openServer({ env: { DATABASE_URL: proxy.url } });
    const admin = { kind: 'token', id: 0, uid: 'admin', admin: true, limits: null };
    const web = await createWeb(server, 'everything', undefined, async () => admin);
    afterTest(() => web.close());
    expect((await web.inject('/api/v1/users')).json()).toEqual({ total: 0, users: [] });
    proxy[fault]();
    for (let request = 0; request < 3; request++)
      expect((await web.inject('/api/v1/users')).statusCode).toBe(503);
  },
);
