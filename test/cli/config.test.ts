// config:set says a value back, refuses one with two meanings, and asks before it deletes history.
import { jest } from '@jest/globals';
import { out } from '../../src/cli/command.js';
import { afterTest } from '../support/cleanup.js';
import { addOldHistory } from '../support/old-history.js';
import { run, useNewDatabase } from './in-process.js';

const KEY = 'completed_job_retention';
const stored = async () => (await run('config:get', KEY)).value;

function setTerminal(isTTY) {
  const before = process.stdin.isTTY;
  process.stdin.isTTY = isTTY;
  afterTest(() => (process.stdin.isTTY = before));
}

test.each([
  ['config:set', KEY, '6M'],
  ['config:set', 'failed_job_retention', '6M'],
  ['config:set', 'files_scan_interval', '6M'],
  ['config:set', 'trashbin_retention_obligation', '6M'],
  ['mounts:add', '/ann/files/a', '.', '--scan-interval', '6M'],
  ['tokens:create', 'ann', '--expires', '6M'],
  ['jobs:add', 'a', '--after', '6M'],
  ['worker', '--grace', '6M'],
])('%s %s %s names both meanings', async (...words) => {
  await useNewDatabase();
  await run('users:add', 'ann');
  expect((await run(...words)).error).toMatch(/^InvalidInputError: .*6 minutes or 6 months/);
});

test('a script gets the value in words, and a warning of what it deletes', async () => {
  await addOldHistory(await useNewDatabase());
  setTerminal(false);
  expect(await run('config:set', KEY, '1', 'month')).toMatchObject({
    text: `${KEY} is now 1 month (30 days)`,
    notes: [],
  });
  expect(await run('config:set', KEY, '30')).toMatchObject({
    text: `${KEY} is now 30 (30 seconds)`,
    notes: [expect.stringContaining('3 completed jobs will soon be deleted for good')],
  });
  expect((await run('config:set', KEY, '60000')).notes).toEqual([
    expect.stringContaining('"60000ms"'),
  ]);
});

test('a terminal is asked only if history would go, and can decline', async () => {
  await addOldHistory(await useNewDatabase());
  setTerminal(true);
  const ask = jest.spyOn(out, 'ask').mockResolvedValueOnce('n').mockResolvedValueOnce('y');
  afterTest(() => ask.mockRestore());
  await run('config:set', KEY, '5d');
  expect((await run('config:set', KEY, '2d')).error).toContain('nothing was changed');
  expect(await stored()).toBe('5d');
  await run('config:set', KEY, '2d');
  expect(await stored()).toBe('2d');
  await run('config:set', KEY, '30', '--yes');
  expect(await stored()).toBe('30');
  expect(ask.mock.calls.flat()).toEqual(
    Array(2).fill(expect.stringContaining('2d (2 days), 1 completed job will')),
  );
});

test('a zone behind UTC is not taken for a flag', async () => {
  await useNewDatabase();
  const { value } = await run('config:set', 'maintenance_window', '1am-5am', '-03:00');
  expect(value.value).toBe('01:00-05:00 UTC-03:00');
});
