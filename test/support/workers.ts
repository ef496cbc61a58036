// Workers as an app makes them, by `createWorker`, on a test's cluster.
import { createWorker } from '../../src/worker.js';
import { afterTest } from './cleanup.js';

/** An app of `[definition, handler]` pairs. */
export const appOf = (...handlers) => ({
  id: 'test',
  register: (app) => handlers.forEach((pair) => app.job(...pair)),
});

export function recordingLogger() {
  const lines = [];
  const at = (level) => (fields, message) => void lines.push({ level, message, fields });
  return { lines, info: at('info'), warn: at('warn'), error: at('error') };
}

export async function startWorker({ url, redis }, options) {
  const worker = await createWorker({
    databaseUrl: url,
    redisUrl: redis?.url ?? null,
    logger: process.env.TEST_LOG_LEVEL ? console : recordingLogger(),
    ...options,
  });
  afterTest(() => worker.stop({ grace: 0 }));
  return worker;
}
