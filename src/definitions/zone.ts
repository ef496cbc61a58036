// Converts between instants and the time on a zone's wall clocks. Both are epoch milliseconds;
// a wall time is written as if the zone were UTC.

export const DAY_MS = 86_400_000;

const formats = new Map<string, Intl.DateTimeFormat>();

function formatFor(timeZone: string): Intl.DateTimeFormat {
  let format = formats.get(timeZone);
  if (!format) {
    format = new Intl.DateTimeFormat('en-US', { timeZone, timeZoneName: 'longOffset' });
    formats.set(timeZone, format);
  }
  return format;
}

const OFFSET = /^(?:UTC|GMT)?\s*([+−-])\s*(\d\d?)(?::?([0-5]\d))?$/i;
const MAX_OFFSET_MINUTES = 24 * 60 - 1;

/** For a zone such as `+02:00` or `UTC+2`, the minutes by which it is ahead of UTC. */
function fixedOffset(name: string): number | undefined {
  const [, sign, hours, minutes = 0] = OFFSET.exec(name) ?? [];
  const size = Number(hours) * 60 + Number(minutes);
  return size <= MAX_OFFSET_MINUTES ? (sign === '+' ? size : -size) : undefined;
}

/** `01:30` for 90. */
export function formatClock(minutes: number): string {
  return [Math.floor(minutes / 60), minutes % 60]
    .map((part) => String(part).padStart(2, '0'))
    .join(':');
}

/** Both meanings of a name such as `Etc/GMT+2`, whose sign is the opposite of everybody else's. */
export function twoMeaningsOfZone(name: string): string | undefined {
  const [, sign, hours] = /^Etc\/GMT([+-])([1-9]\d?)$/i.exec(name.trim()) ?? [];
  if (!sign || !hours) return undefined;
  const [is, seems] = sign === '+' ? ['behind', 'ahead of'] : ['ahead of', 'behind'];
  return `"${name.trim()}" is ambiguous: that zone is ${hours} h ${is} UTC, though it reads as ${hours} h ${seems} it; write "UTC${sign === '+' ? '-' : '+'}${hours}" or "UTC${sign}${hours}"`;
}

/** The zone's proper spelling, or undefined if there is no such zone. */
export function findZone(given: string): string | undefined {
  const offset = /^z$/i.test(given) ? 0 : fixedOffset(given);
  if (offset === 0) return 'UTC';
  if (offset !== undefined) return `UTC${offset > 0 ? '+' : '-'}${formatClock(Math.abs(offset))}`;
  const name = given.replaceAll(' ', '_');
  // The runtime guesses at abbreviations: it takes BST for Bangladesh, and EST has no summer time.
  if (/^[a-z]{3}$/i.test(name) && !/^(UTC|GMT|[CEW]ET)$/i.test(name)) return undefined;
  try {
    const known = formatFor(name).resolvedOptions().timeZone;
    // The runtime also replaces some current names with older ones, which would surprise.
    return known.toLowerCase() === name.toLowerCase() ? known : name;
  } catch {
    return undefined;
  }
}

/** How far the zone's clocks are ahead of UTC. */
export function offsetAt(instant: number, zone: string): number {
  const fixed = fixedOffset(zone);
  if (fixed !== undefined) return fixed * 60_000;
  const [, sign, hours = 0, minutes = 0] =
    /GMT([+-])(\d\d):(\d\d)/.exec(formatFor(zone).format(instant)) ?? [];
  return (sign === '-' ? -1 : 1) * (Number(hours) * 60 + Number(minutes)) * 60_000;
}

export function wallTime(instant: number, zone: string): number {
  return instant + offsetAt(instant, zone);
}

/** The instant at which the clocks are moved, after `from` and up to `to`, at most a day later. */
export function nextClockChange(from: number, to: number, zone: string): number | undefined {
  const offset = offsetAt(from, zone);
  const moved = (instant: number) => offsetAt(instant, zone) !== offset;
  return moved(to) ? bisect(from, to, moved) : undefined;
}

/**
 * The first instant at which the clocks show `wall` or later: the earlier of the two when they go
 * back, and the moment of the jump when they skip it.
 */
export function firstInstant(wall: number, zone: string): number {
  const guesses = [wall - DAY_MS, wall + DAY_MS].map((near) => wall - offsetAt(near, zone));
  const reached = (instant: number) => wallTime(instant, zone) >= wall;
  const early = Math.min(...guesses);
  return reached(early) ? early : bisect(early, Math.max(...guesses), reached);
}

/** The first instant for which `holds` is true, given that it is for `late` and not for `early`. */
function bisect(early: number, late: number, holds: (instant: number) => boolean): number {
  while (late - early > 1) {
    const middle = Math.floor((early + late) / 2);
    if (holds(middle)) late = middle;
    else early = middle;
  }
  return late;
}
