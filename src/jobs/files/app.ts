// The built-in app that runs the file service's jobs. The heavier handlers load on first use.
import { NightshiftError } from '../../core/errors.js';
import * as jobs from '../../files/jobs.js';
import { recover } from '../../files/recover.js';
import { defineApp } from '../../server/app.js';
import type { Server } from '../../server/server.js';
import { registerActions, registerFileRoutes } from './actions.js';
import { registerMetadata } from './metadata.js';
import { addDueScans, keepHouse } from './timed.js';
import { registerTrash } from './trash.js';

export const files = defineApp({
  id: 'files',
  register(app) {
    app.job(jobs.scanJob, async (run) => {
      const { runScan } = await import('../../files/scan/scan.js');
      await recover(run.server);
      return runScan(run);
    });
    app.job(jobs.scanPartJob, async (run) => {
      const { runScanPart } = await import('../../files/scan/sharing.js');
      return runScanPart(run);
    });
    app.job(jobs.dueScansJob, addDueScans);
    app.job(jobs.housekeepingJob, keepHouse);
    app.job(jobs.idleUploadsJob, async ({ server }) => ({
      removed: await server.uploads.removeIdle(),
    }));
    registerTrash(app);
    registerMetadata(app);
    registerActions(app);
    registerFileRoutes(app);
    app.listen('worker', 'starting', prepareWorker);
  },
});

async function prepareWorker({ server, queues }: { server: Server; queues: string[] }) {
  if (!queues.includes(jobs.FILES_QUEUE)) return;
  const mismatch = (await server.dataFolder.mismatch()) ?? (await server.drivers.vault.mismatch());
  if (mismatch) {
    throw new NightshiftError(
      `${mismatch}; or use --queues to keep this worker off the queue "${jobs.FILES_QUEUE}"`,
    );
  }
  await server.metadata.publish();
  await recover(server);
}
