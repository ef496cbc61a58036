// The checks of the maintenance window: that there is one, and that its jobs fit into it.
import { SetupResult, type RichParameter } from '../../checks/result.js';
import { estimate, readWork } from '../../checks/window-load.js';
import { formatDuration } from '../../definitions/duration.js';
import { openingAt, parseWindow } from '../../definitions/window.js';
import { DAY_MS } from '../../definitions/zone.js';
import { maintenanceWindow } from '../../ledger/settings.js';
import { code, listOf, withDatabase, type BuiltInCheck } from '../../server/built-in-check.js';
import { jobType, queueLoads } from './readings.js';

const setting: RichParameter = { type: 'setting', name: maintenanceWindow.key };

export const window: BuiltInCheck = {
  id: 'maintenance-window',
  name: ({ t }) => t('Maintenance window'),
  run: withDatabase(async ({ shared, t }) => {
    const { snapshot } = await shared(queueLoads);
    if (parseWindow(snapshot.window))
      return SetupResult.success(t('Time-insensitive jobs start only within {window}.'), {
        parameters: { window: snapshot.window },
      });
    return SetupResult.warning(
      t(
        'There is no maintenance window, so heavy jobs also start in busy hours. Set {setting} to quiet ones, such as {example}.',
      ),
      { parameters: { setting, example: code('01:00-05:00 Europe/Berlin') } },
    );
  }),
};

export const windowLength: BuiltInCheck = {
  id: 'window-length',
  name: ({ t }) => t('Length of the maintenance window'),
  run: withDatabase(async (context) => {
    const { server, shared, t } = context;
    const { snapshot, queues } = await shared(queueLoads);
    const { now, types, workers } = snapshot;
    const hours = parseWindow(snapshot.window);
    if (!hours) return SetupResult.success(t('No job waits for a window.'));

    const specs = new Map(types.map(({ type, spec }) => [type, spec]));
    const waiting = queues
      .flatMap((it) => it.types)
      .flatMap(({ type, due, later }) => {
        const spec = specs.get(type);
        return spec?.timeSensitivity === 'insensitive' ? [{ type, spec, jobs: due + later }] : [];
      });
    const { opens, closes } = openingAt(hours, now);
    // Outside the window, the most recent runs are all of other job types, so sample up to the end
    // of the last window.
    const sampleUpTo = opens > now ? new Date(closes.getTime() - DAY_MS) : now;
    const work = await readWork(server.db, waiting, { closes, sampleUpTo });
    const { ms, slowest } = estimate(work, workers);
    const lengthMs = closes.getTime() - opens.getTime();
    const length = formatDuration(lengthMs);

    if (slowest !== undefined && ms > lengthMs)
      return SetupResult.warning(
        t(
          'The window lasts {length}, but the jobs that wait for it need about {time}, above all {type}. Lengthen {setting}, add workers or raise the limits.',
        ),
        { parameters: { length, time: formatDuration(ms), type: jobType(slowest), setting } },
      );
    const untimed = work.filter((it) => it.meanMs === null).map((it) => jobType(it.type));
    const { list, parameters } = listOf(context, untimed);
    if (untimed.length > 0)
      return SetupResult.info(t('There are no run times yet for {list}.', { list }), {
        parameters,
      });
    if (work.length > 0 && workers.length === 0)
      return SetupResult.info(t('This cannot be estimated while no worker is running.'));
    return SetupResult.success(t('The jobs that wait for the window fit into its {length}.'), {
      parameters: { length },
    });
  }),
};
