// The built-in app that checks whether the installation is set up well.
import { MANUAL } from '../../checks/manual.js';
import { OWN_APP } from '../../core/l10n/catalogues.js';
import { defineApp } from '../../server/app.js';
import { clock, database } from './database.js';
import { diskSpace } from './disk.js';
import { plainHttp } from './plain-http.js';
import { redisEviction } from './redis.js';
import { builtInSchedules, lateSchedules } from './schedules.js';
import { window, windowLength } from './window.js';
import { jobTypes, queues, scheduler } from './workers.js';

const CHECKS = [
  plainHttp,
  database,
  redisEviction,
  scheduler,
  queues,
  jobTypes,
  lateSchedules,
  builtInSchedules,
  window,
  windowLength,
  clock,
  diskSpace(),
];

export const setup = defineApp({
  id: OWN_APP,
  register(app) {
    // The timeout is long enough to detect and report a database that does not answer.
    for (const check of CHECKS)
      app.setupCheck({ ...check, link: `${MANUAL.path}#${check.id}`, timeout: '30s' });
  },
});
