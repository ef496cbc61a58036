// The handlers of the file service's timed jobs.
import { dropMissingRows, dropUnmountedStorages } from '../../files/index/housekeeping.js';
import { scanJob } from '../../files/jobs.js';
import { keyOf } from '../../files/place.js';
import { findEndedScans, forgetScans } from '../../files/scan/record.js';
import { scheduledScans, takeDue } from '../../files/scan/targets.js';
import type { JobContext } from '../../server/app.js';

export async function addDueScans({ server, transaction }: JobContext) {
  const scans = await scheduledScans(server);
  return transaction(async (tx) => {
    const due = await takeDue(tx, scans);
    await server.jobs.addMany(scanJob, due, { tx });
    return { added: due.length };
  });
}

export async function keepHouse({ server, signal, stopping, snooze }: JobContext) {
  const { db, mounts } = server;
  await forgetScans(db, await findEndedScans(server));
  const rows = await dropMissingRows(db, [signal, stopping]);
  if (stopping.aborted) return snooze(0);
  const mounted = (await mounts.views()).flatMap((view) => view.external.map(keyOf));
  return { rows, storages: await dropUnmountedStorages(db, [...new Set(mounted)]) };
}
