// Runs the web server and the worker in one process. The README says how to start it.
import { once } from 'node:events';
import { createWorker } from 'nightshift-core/worker';
import { pool } from './db.js';
import { shopJobs } from './jobs.js';
import { createWeb } from './web.js';

const { HOST = '127.0.0.1', PORT = '3000' } = process.env;

// Five jobs at a time leave half of the pool's ten connections to the routes.
const worker = await createWorker({ apps: [shopJobs], concurrency: 5, grace: '20s' });

const closing = new AbortController();
const server = createWeb(worker.jobs, closing.signal).listen(Number(PORT), HOST);
await once(server, 'listening');

// Nightshift installs no signal handler, so the app decides what stops first.
for (const signal of ['SIGTERM', 'SIGINT']) process.on(signal, () => closing.abort());
console.log(`The shop is open at http://${HOST}:${PORT}`);
await once(closing.signal, 'abort');

// Requests use `worker.jobs`, and handlers use the pool, so they end in this order.
setTimeout(() => server.closeAllConnections(), 5000).unref();
await once(server.close(), 'close');
await worker.stop();
await pool.end();
