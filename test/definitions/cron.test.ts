// What a crontab takes means the same here, and another scheduler's form is told what to write.
import { CronExpressionParser } from 'cron-parser';
import fc from 'fast-check';
import { doubtsAboutDefinition } from '../../src/definitions/doubts.js';
import { TimedJob } from '../../src/definitions/job.js';
import { runAfter } from '../../src/definitions/rule.js';
import { refusal } from '../support/refusal.js';

function runs(cron, timezone = 'UTC') {
  const { rule } = new TimedJob('a', { cron, timezone }).spec;
  let last = new Date('2030-01-01T00:00Z');
  return Array.from({ length: 15 }, () => (last = runAfter(rule, last)));
}

test.each([
  ['0 9 * * sat-sun', '0 9 * * 0,6'],
  ['0 9 * * 6-0', '0 9 * * 0,6'],
  ['0 9 * * 5-7', '0 9 * * 0,5,6'],
  ['0 9 * * MON-SUN', '0 9 * * *'],
  ['0 9 * * mon-sun/2', '0 9 * * 0,1,3,5'],
  ['0 9 * * fri-mon', '0 9 * * 0,1,5,6'],
  ['0 9 * * 0,7,sun', '0 9 * * 0'],
  ['0 9 * * 7', '0 9 * * 0'],
  ['0 9 * * monday', '0 9 * * 1'],
  ['0 9 * * Tues,THURSDAY–Friday', '0 9 * * 2,4,5'],
  ['0 9 * * 1-5,3', '0 9 * * 1-5'],
  ['0 9 * * friL', '0 9 * * 5L'],
  ['0 0 1 APRIL,sept *', '0 0 1 4,9 *'],
  ['0 0 1 nov-feb *', '0 0 1 1,2,11,12 *'],
  ['0 22-2 * * *', '0 0,1,2,22,23 * * *'],
  [' 05\t09  *\t* *\r\n', '5 9 * * *'],
  ['@DAILY', '0 0 * * *'],
  ['@midnight', '0 0 * * *'],
  ['@Annually', '0 0 1 1 *'],
  ['@weekly', '0 0 * * 0'],
])('%j runs as %j does', (given, plain) => {
  expect(runs(given)).toEqual(runs(plain));
  expect(doubtsAboutDefinition('a', { cron: given })).toEqual([]);
});

test.each([
  ['6~15', 6, 15],
  ['~', 0, 59],
  ['50~', 50, 59],
  ['~5', 0, 5],
])('the minute %s is drawn once, from %d to %d', (field, least, most) => {
  const [minute, ...others] = new Set(runs(`${field} * * * *`).map((it) => it.getUTCMinutes()));
  expect([minute >= least && minute <= most, others]).toEqual([true, []]);
});

test.each(['+02:00', 'UTC+2', 'GMT+0200'])('the zone %s is ahead of UTC', (zone) => {
  expect(runs('0 9 * * *', zone)).toEqual(runs('0 7 * * *'));
});

test.each([
  ['@reboot', 'add the job when your app starts'],
  ['@fortnightly', 'the names are @yearly'],
  ['@every 5m', 'write interval: "5m"'],
  ['rate(5 minutes)', 'write interval: "5 minutes"'],
  ['0 9 * * * backup', 'write only "0 9 * * *"'],
  ['0 9 * * 1\troot /bin/backup --password=hush', 'write only "0 9 * * 1"'],
  ['@daily /bin/backup --password=hush', 'write only "@daily"'],
  ['CRON_TZ=Asia/Tokyo 0 9 * * *', 'write cron: "0 9 * * *", timezone: "Asia/Tokyo"'],
  ['cron(0 12 * * ? *)', 'AWS, which ends with a year; write "0 12 * * *"'],
  ['0 12 ? * MON-FRI *', 'write "0 12 * * MON-FRI"'],
  ['0 12 ? * 2-6 2030', 'write "0 12 * * mon-fri", which runs in every year'],
  ['0 15 10 ? * 6#3 *', 'Quartz, which ends with a year; write "0 15 10 * * fri#3"'],
  ['0 0 9 15W * ?', "Quartz's W"],
  ['0 9 * * mondays', 'is not a cron expression'],
  ['0 9 * * 9-1', 'is not a cron expression'],
])('%j is refused with what to write', (cron, advice) => {
  const message = refusal(() => new TimedJob('a', { cron }));
  expect(message).toContain(advice);
  expect(message).not.toContain('hush');
});

test.each([
  ['*/90 * * * *', '0 * * * *', /not run every 90 minutes.*write interval: "90m"/],
  ['*/45 * * * *', '0,45 * * * *', /the minute 0 and 45.*interval: "45m"/],
  ['0 */36 * * *', '0 0 * * *', /interval: "36h"/],
  ['0 12 * * ? *', '12 * * * *', /AWS.*write "0 12 \* \* \*"/],
  ['0 0 12 ? * 2', '0 12 * * tue', /Quartz.*"mon"/],
  ['0 0 */2 * 1', '0 0 1-31/2 * 1', /either "\*\/2" or "1".*crontab.*both/],
])('%j runs as it always has, as %j, with a warning', (cron, plain, warning) => {
  expect(runs(cron)).toEqual(runs(plain));
  expect(doubtsAboutDefinition('a', { cron })).toEqual([expect.stringMatching(warning)]);
});

test.each([
  '*/7 * * * *',
  '*/30 */12 * * *',
  '*/60 * * * *',
  '0 0 */2 * *',
  '30 4 1,15 * 5',
  '0 0 12 * * ?',
  '0 0 12 ? * MON',
])('%j gets no warning', (cron) => {
  expect(doubtsAboutDefinition('a', { cron })).toEqual([]);
});

test('whatever the parser takes by itself, as it did for the release, keeps its ticks', () => {
  const field = (...items) =>
    fc
      .array(fc.constantFrom('*', '?', '*/2', '*/5', '2/3', '1-5', '1-7/2', '7', 'H', ...items), {
        minLength: 1,
        maxLength: 2,
      })
      .map(String);
  const fields = fc.tuple(
    field('0', '*/90'),
    field('0-23'),
    field('L', '31', '1-31'),
    field('jan-MAR', '12'),
    field('0-7', '5L', 'mon#2', 'sun-sat', '0'),
  );
  const currentDate = new Date('2030-01-01T00:00Z');
  let compared = 0;
  const holds = fc.property(fields, (parts) => {
    const cron = parts.join(' ');
    let before;
    try {
      before = CronExpressionParser.parse(cron, { tz: 'UTC', currentDate, hashSeed: cron }).take(
        15,
      );
    } catch {
      return;
    }
    if (before.length < 15) return;
    compared += 1;
    expect(runs(cron)).toEqual(before.map((it) => it.toDate()));
  });
  fc.assert(holds, { seed: 1, numRuns: 600 });
  expect(compared).toBeGreaterThan(50);
});
