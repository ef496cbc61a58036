// How often a storage is scanned.
import type { Setting } from '../../db/settings.js';
import { parseDuration, reviewDuration } from '../../definitions/duration.js';

export interface Interval {
  text: string;
  /** Null for never. */
  ms: number | null;
}

export const scanInterval: Setting<Interval> = {
  key: 'files_scan_interval',
  description: 'the time from one scheduled scan of a storage to the next, or off',
  default: '1h',
  parse: (given) => parseScanInterval('files_scan_interval', given),
  format: ({ text }) => text,
  review: (text) => reviewDuration('files_scan_interval', text),
  milliseconds: ({ ms }) => ms,
};

export function parseScanInterval(subject: string, given: string): Interval {
  const text = given.trim().toLowerCase();
  if (/^(off|none|never|disabled)$/.test(text)) return { text: 'off', ms: null };
  return { text, ms: parseDuration(`${subject}, unless off,`, text) };
}

/** The scan interval of a storage: the shortest among the mounts that lead to it. */
export function shortestInterval(mounts: { scanInterval: string | null }[], usual: Interval) {
  const texts = new Set(mounts.map((mount) => mount.scanInterval));
  const all = [...texts].flatMap(
    (text) => (text === null ? usual : parseScanInterval('a scan interval', text)).ms ?? [],
  );
  return all.length > 0 ? Math.min(...all) : null;
}
