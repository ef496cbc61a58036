// Warnings about options that are valid, and keep their meaning, but may not mean what their author thinks.
import { quote } from '../core/errors.js';
import { doubtsAboutCron } from './cron-dialects.js';
import { durationInWords, likelyMilliseconds, toMilliseconds, twoMeaningsOf } from './duration.js';
import { twoMeaningsOfZone } from './zone.js';

const DEFINITION_DURATIONS = ['backoff', 'timeout', 'interval', 'rateLimit.per', 'keepKeys'];
const ADD_DURATIONS = ['timeout', 'expiresIn'];
/** A Unix time in seconds that is given to `new Date` falls into January or February 1970. */
const SECONDS_AS_DATE = { from: 1e9, to: 5e9 };

/** `options` are as they were given to the definition of the job `name`. Each warning names the job. */
export function doubtsAboutDefinition(name: string, options: object): string[] {
  const [cron, timezone, interval] = ['cron', 'timezone', 'interval'].map((key) =>
    valueAt(options, key),
  );
  const doubts = durationDoubts(options, DEFINITION_DURATIONS);
  if (typeof cron === 'string')
    doubts.push(...doubtsAboutCron(cron).map((doubt) => `cron ${quote(cron)} ${doubt}`));
  const zone = typeof timezone === 'string' && twoMeaningsOfZone(timezone);
  if (zone) doubts.push(`option "timezone": ${zone}`);
  if (typeof interval === 'string' && /mo|^\s*P[^T]*M/i.test(interval)) {
    doubts.push(
      `option "interval": a month counts as 30 days; write it in days, or for the same day of each month use cron, such as "0 0 1 * *"`,
    );
  }
  return doubts.map((doubt) => `${name}: ${doubt}`);
}

/** For the options of an add, or of a wait for a job. */
export function doubtsAboutAdd(options: object): string[] {
  const doubts = durationDoubts(options, ADD_DURATIONS);
  const runAt = valueAt(options, 'runAt');
  const ms = runAt instanceof Date ? runAt.getTime() : NaN;
  if (ms >= SECONDS_AS_DATE.from && ms < SECONDS_AS_DATE.to) {
    doubts.push(
      `the time to run is in 1970, so the job is due at once; a Date takes milliseconds, so multiply a Unix time by 1000`,
    );
  }
  return doubts;
}

/** For any other duration in code, such as that of a snooze. */
export function doubtsAboutDuration(subject: string, value: unknown): string[] {
  const ms = toMilliseconds(value);
  if (ms === undefined) return [];
  const meanings = twoMeaningsOf(value);
  const doubt = meanings
    ? `${meanings}. It is taken as ${durationInWords(ms)}`
    : likelyMilliseconds(value);
  return doubt === undefined ? [] : [`${subject}: ${doubt}`];
}

function durationDoubts(options: object, paths: string[]): string[] {
  return paths.flatMap((path) => doubtsAboutDuration(`option "${path}"`, valueAt(options, path)));
}

function valueAt(options: object, path: string): unknown {
  return path
    .split('.')
    .reduce<unknown>((value, key) => Reflect.get(Object(value) as object, key), options);
}
