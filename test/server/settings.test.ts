// Whatever an operator types as a setting is refused, or stored so that it reads back the same.
import { InvalidInputError } from '../../src/core/errors.js';
import { openingAt } from '../../src/definitions/window.js';
import { damaged, fuzz } from '../support/fuzz.js';
import { SETTINGS } from '../support/settings.js';

const DURATIONS = ['7d', '1h 30m', '1.5w', '500ms', '3600'];
const NOW = new Date('2030-03-31T00:30Z');
const isSpan = ({ ms }) => Number.isSafeInteger(ms) && ms >= 0;

const CASES = {
  maintenance_window: [
    ['off', '100', '23', '01:00-05:00 Europe/Berlin', '23:30 - 24:00', '0:00–4:00 utc'],
    (window) => window === null || openingAt(window, NOW).closes > NOW,
  ],
  completed_job_retention: [DURATIONS, isSpan],
  failed_job_retention: [DURATIONS, isSpan],
  files_scan_interval: [[...DURATIONS, 'off'], (it) => it.ms === null || isSpan(it)],
  trashbin_retention_obligation: [
    ['auto', 'disabled', '30, auto', 'auto, 90', '7,14'],
    ({ minDays, maxDays }) => minDays >= 0 && maxDays >= minDays,
  ],
  trashbin_size: [
    ['none', '10GB', '1.5 MiB', '2048'],
    (bytes) => bytes === null || Number.isSafeInteger(bytes),
  ],
};

test.each(SETTINGS)('$key refuses damaged text, or makes a sound value of it', (setting) => {
  const [samples, isSound] = CASES[setting.key];
  return fuzz(damaged(samples), {
    parse: setting.parse,
    Refusal: InvalidInputError,
    check(value) {
      const stored = setting.format(value);
      expect([setting.parse(stored), isSound(value), stored.includes('\0')]).toEqual([
        value,
        true,
        false,
      ]);
    },
  });
});
