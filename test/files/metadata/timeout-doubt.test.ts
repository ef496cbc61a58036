// A provider's timeout that looks like milliseconds keeps its meaning, and gets a warning.
import { jest } from '@jest/globals';
import { createDatabaseUrl } from '../../support/database.js';
import { openServer } from '../service.js';

test('it is logged once, when metadata is first used', async () => {
  const provider = { id: 'words', version: 1, timeout: 5000, keys: {}, background: () => {} };
  const server = await openServer({
    apps: [{ id: 'notes', register: (app) => app.metadata(provider) }],
    env: { DATABASE_URL: await createDatabaseUrl() },
  });
  const warn = jest.spyOn(server.log, 'warn');
  await server.metadata.knownKeys();
  await server.metadata.knownKeys();
  expect(warn.mock.calls).toEqual([[expect.stringMatching(/^notes: app.metadata.*"5000ms"/)]]);
});
