// A small app on BullMQ, for comparison with after.js. Run it with: REDIS_URL=... node examples/from-bullmq/before.js
import { Queue, UnrecoverableError, Worker } from 'bullmq';
import { sendMail } from './mail.js';

const connection = { url: process.env.REDIS_URL };
const queue = new Queue('mail', {
  connection,
  defaultJobOptions: { attempts: 3, backoff: { type: 'exponential', delay: 1000 } },
});

const worker = new Worker(
  'mail',
  async (job) => {
    if (job.data.to.endsWith('.invalid')) throw new UnrecoverableError('no such domain');
    await sendMail(job.data.to, job.name);
  },
  { connection, concurrency: 5, limiter: { max: 100, duration: 60_000 } },
);
worker.on('failed', (job, error) => console.log(`no mail to ${job?.data.to}: ${error.message}`));
process.once('SIGTERM', () => Promise.all([worker.close(), queue.close()]));

await queue.add('welcome', { to: 'ada@example.com' }, { jobId: 'user-1' });
await queue.add('welcome', { to: 'bob@example.invalid' }, { delay: 500 });
