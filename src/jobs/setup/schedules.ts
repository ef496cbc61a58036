// The checks that schedules fire: none is late, and no built-in one has been ended.
import { SetupResult } from '../../checks/result.js';
import { readScheduleLateness } from '../../client/views/schedules.js';
import { formatDuration } from '../../definitions/duration.js';
import { findEndedSchedules } from '../../ledger/schedule-history.js';
import { code, listOf, withDatabase, type BuiltInCheck } from '../../server/built-in-check.js';
import { jobType, queueLoads } from './readings.js';

const LATE_SECONDS = 300;

export const lateSchedules: BuiltInCheck = {
  id: 'late-schedules',
  name: ({ t }) => t('Late schedules'),
  run: withDatabase(async (context) => {
    const { server, shared, t, n } = context;
    const { snapshot } = await shared(queueLoads);
    const late = (await readScheduleLateness(server.db, snapshot))
      .filter(({ seconds }) => seconds > LATE_SECONDS)
      .sort((a, b) => b.seconds - a.seconds);
    if (!late[0]) return SetupResult.success(t('No schedule is late.'));
    const { list, parameters } = listOf(
      context,
      late.map(({ type }) => jobType(type)),
    );
    return SetupResult.warning(
      n('{list} is late by {time}.', '{list} are late by up to {time}.', late.length, { list }),
      { parameters: { ...parameters, time: formatDuration(late[0].seconds * 1000) } },
    );
  }),
};

export const builtInSchedules: BuiltInCheck = {
  id: 'built-in-schedules',
  name: ({ t }) => t('Built-in schedules'),
  run: withDatabase(async (context) => {
    const { server, t, n } = context;
    const ended = await findEndedSchedules(server.db, server.registry.builtInJobTypes);
    const [first] = ended;
    if (first === undefined) return SetupResult.success(t('No built-in schedule has been ended.'));
    const { list, parameters } = listOf(context, ended.map(jobType));
    return SetupResult.error(
      n(
        'The schedule {list} has been ended. Start it again with {command}.',
        'The schedules {list} have been ended. Start each again, as with {command}.',
        ended.length,
        { list },
      ),
      { parameters: { ...parameters, command: code(`nightshift jobs:add ${first}`) } },
    );
  }),
};
