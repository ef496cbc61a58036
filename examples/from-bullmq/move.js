// Moves the jobs that are left in a BullMQ queue. Run it with: REDIS_URL=... node examples/from-bullmq/move.js
import { Queue } from 'bullmq';
import { createClient } from 'nightshift/client';
import { welcome } from './jobs.js';

const queue = new Queue('mail', { connection: { url: process.env.REDIS_URL } });
const jobs = await createClient();

for (const old of await queue.getJobs(['waiting', 'prioritized', 'delayed'], 0, -1, true)) {
  // The next run of a job scheduler stays behind, because a TimedJob plans its own.
  if (old.name !== 'welcome' || old.repeatJobKey) continue;
  try {
    await jobs.add(welcome, old.data, {
      key: `bullmq:${old.id}:${old.timestamp}`,
      runAt: new Date((old.processedOn ?? old.timestamp) + old.delay),
    });
    await old.remove();
  } catch (error) {
    console.error(`job ${old.id} stays in BullMQ: ${error}`);
    process.exitCode = 1;
  }
}

await Promise.all([queue.close(), jobs.close()]);
