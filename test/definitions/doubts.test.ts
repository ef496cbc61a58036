// An option that may not mean what its author thinks keeps its meaning, and gets a warning.
import { doubtsAboutAdd, doubtsAboutDefinition } from '../../src/definitions/doubts.js';

test.each([
  [
    { backoff: 5000 },
    /^a: option "backoff": 5000 counts seconds, so it is 1 hour 23 minutes.*"5000ms"/,
  ],
  [{ timeout: 30_000 }, /"timeout".*\(30 seconds\)/],
  [{ rateLimit: { limit: 5, per: 1000 } }, /"rateLimit.per"/],
  [{ interval: '1M' }, /1 minute or 1 month.*taken as 1 minute/],
  [{ interval: '1 month' }, /30 days.*use cron/],
  [{ cron: '@daily', timezone: 'Etc/GMT+2' }, /2 h behind UTC/],
])('the definition %j', (options, warning) => {
  expect(doubtsAboutDefinition('a', options)).toEqual([expect.stringMatching(warning)]);
});

test('ordinary options get no warning', () => {
  const options = { backoff: 30, timeout: 3600, interval: 'PT15M', rateLimit: { per: '5000s' } };
  expect([
    ...doubtsAboutDefinition('a', options),
    ...doubtsAboutAdd({ runAt: new Date(0) }),
  ]).toEqual([]);
});

test('an add is warned of milliseconds for seconds, and of seconds for milliseconds', () => {
  expect(doubtsAboutAdd({ timeout: 5000, runAt: new Date(1_896_080_400) })).toEqual([
    expect.stringContaining('"5000ms"'),
    expect.stringContaining('is in 1970'),
  ]);
});
