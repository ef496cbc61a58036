// The app of before.js, on Nightshift. Run it with: node examples/from-bullmq/after.js
import { createWorker } from 'nightshift/worker';
import { mail, welcome } from './jobs.js';

const worker = await createWorker({ apps: [mail], concurrency: 5 });
process.once('SIGTERM', () => worker.stop());

const { jobs } = worker;
await jobs.add(welcome, { to: 'ada@example.com' }, { key: 'user-1' });
await jobs.add(welcome, { to: 'bob@example.invalid' }, { runAt: new Date(Date.now() + 500) });
