// The checks that jobs get run: a scheduler leads, and queues and types have workers.
import { SetupResult } from '../../checks/result.js';
import type { Load } from '../../client/views/queues.js';
import { FROZEN_AFTER_MS } from '../../core/timings.js';
import { formatDuration } from '../../definitions/duration.js';
import { deploymentOf, fateOf } from '../../scheduler/deploys.js';
import { code, listOf, withDatabase, type BuiltInCheck } from '../../server/built-in-check.js';
import { jobType, processes, queue, queueLoads } from './readings.js';

const hasWaiting = ({ due, later }: Load) => due + later > 0;

export const scheduler: BuiltInCheck = {
  id: 'scheduler',
  name: ({ t }) => t('Scheduler'),
  run: withDatabase(async ({ shared, t }) => {
    const [{ snapshot }, all] = await Promise.all([shared(queueLoads), shared(processes)]);
    const leader = all.find((it) => it.leader);
    if (!leader)
      return SetupResult.error(t('No scheduler is leading, so no job starts. Run {command}.'), {
        parameters: { command: code('nightshift worker') },
      });
    const { name, heartbeatAt } = leader;
    const silence = snapshot.now.getTime() - heartbeatAt.getTime();
    if (silence > FROZEN_AFTER_MS)
      return SetupResult.error(t('The scheduler {name} has been silent for {time}.'), {
        parameters: { name, time: formatDuration(silence) },
      });
    if (snapshot.trouble !== null)
      return SetupResult.error(t('The scheduler {name} cannot deliver jobs: {cause}'), {
        parameters: { name, cause: code(snapshot.trouble) },
      });
    return SetupResult.success(t('The scheduler {name} is leading.'), { parameters: { name } });
  }),
};

export const queues: BuiltInCheck = {
  id: 'queues',
  name: ({ t }) => t('Workers for each queue'),
  run: withDatabase(async (context) => {
    const { shared, t, n } = context;
    const { snapshot, queues } = await shared(queueLoads);
    const unserved = queues.flatMap(({ name, ...it }) =>
      name !== null && it.workers === 0 ? [{ name, ...it }] : [],
    );
    const stuck = unserved.filter(hasWaiting);
    const names = (stuck.length > 0 ? stuck : unserved).map(({ name }) => queue(name));
    const { list, parameters } = listOf(context, names);
    if (stuck.length > 0)
      return SetupResult.warning(
        n(
          'Jobs wait in a queue that no worker serves: {list}.',
          'Jobs wait in %n queues that no worker serves: {list}.',
          stuck.length,
          { list },
        ),
        { parameters },
      );
    if (snapshot.workers.length === 0)
      return SetupResult.warning(t('No worker is running. Run {command}.'), {
        parameters: { command: code('nightshift worker') },
      });
    if (unserved.length > 0)
      return SetupResult.info(t('No worker serves {list}, where no job waits.', { list }), {
        parameters,
      });
    return SetupResult.success(t('Every queue has a worker.'));
  }),
};

export const jobTypes: BuiltInCheck = {
  id: 'job-types',
  name: ({ t }) => t('Workers for each job type'),
  run: withDatabase(async (context) => {
    const { shared, t, n } = context;
    const { snapshot, queues: loads } = await shared(queueLoads);
    const stuck = loads
      .flatMap((it) => it.types)
      .filter((it) => !it.served && hasWaiting(it))
      .sort((a, b) => b.due - a.due);
    const declined = snapshot.declined.filter(
      (it) => fateOf(it.type, it.declined, deploymentOf(snapshot)).kind === 'wait',
    );
    if (stuck.length === 0 && declined.length > 0) {
      const { list, parameters } = listOf(
        context,
        [...new Set(declined.map((it) => it.type))].map(jobType),
      );
      return SetupResult.warning(
        t(
          'Jobs of {list} wait for a worker with another schema, version or secret. Open one of them to see which.',
          { list },
        ),
        { parameters },
      );
    }
    if (stuck.length === 0) return SetupResult.success(t('Every waiting job has a handler.'));
    const { list, parameters } = listOf(
      context,
      stuck.map(({ type }) => jobType(type)),
    );
    return SetupResult.warning(
      n(
        'No running worker handles {list}. Check the name, or start a worker with its app.',
        'No running worker handles {list}. Check the names, or start workers with their apps.',
        stuck.length,
        { list },
      ),
      { parameters },
    );
  }),
};
