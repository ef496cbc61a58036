// The cluster settings of the job engine.
import { readSetting, type Setting } from '../db/settings.js';
import { parseDuration, reviewDuration } from '../definitions/duration.js';
import {
  formatWindow,
  parseWindow,
  refuseAmbiguousWindow,
  type Window,
} from '../definitions/window.js';
import type { JobState } from './job.js';
import { countToPrune } from './prune-count.js';

export const maintenanceWindow: Setting<Window | null> = {
  key: 'maintenance_window',
  description:
    'when time-insensitive jobs may start: off, 01:00-05:00 Europe/Berlin, or a start hour in UTC',
  default: 'off',
  parse: parseWindow,
  format: formatWindow,
  review(text) {
    refuseAmbiguousWindow(text);
    return undefined;
  },
};

interface Retention {
  text: string;
  ms: number;
}

function retention(key: string, states: JobState[], fallback: string): Setting<Retention> {
  const setting: Setting<Retention> = {
    key,
    description: `how long ${states.join(' and ')} jobs stay in the history`,
    default: fallback,
    parse: (text) => ({ text: text.trim().toLowerCase(), ms: parseDuration(key, text) }),
    format: ({ text }) => text,
    review: (text) => reviewDuration(key, text),
    milliseconds: ({ ms }) => ms,
    deletes: async (sql, { ms }) => ({
      count: await countToPrune(sql, states, ms, (await readSetting(sql, setting)).ms),
      noun: `${states.join(' or ')} job`,
    }),
  };
  return setting;
}

export const completedJobRetention = retention('completed_job_retention', ['completed'], '7d');
export const failedJobRetention = retention('failed_job_retention', ['failed', 'cancelled'], '30d');
