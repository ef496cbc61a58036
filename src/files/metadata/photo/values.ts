// Converts EXIF tags into valid values that can be stored. An invalid tag gives undefined.
import { isUtf8 } from 'node:buffer';
import type { Tags } from './exif.js';
import type { Size } from './image.js';

export interface Position {
  latitude: number;
  longitude: number;
  /** Metres above sea level. */
  altitude?: number;
}

const MAX_SIDE = 2 ** 31 - 1;
const MAX_ALTITUDE = 1_000_000;
const FIRST_YEAR = 1800;
const DATE_TIME = /^(\d{4})[:/-](\d\d)[:/-](\d\d)[ T:](\d\d):(\d\d)(?::(\d\d))?(?:\.\d+)? ?(.*)$/;
const OFFSET = /^([+-])(0\d|1[0-4]):?([0-5]\d)$/;

export function displayedSize(size: Size | undefined, { orientation }: Tags): Size | undefined {
  if (!size) return undefined;
  const { width, height } = size;
  if (![width, height].every((side) => side > 0 && side <= MAX_SIDE)) return undefined;
  const onItsSide = [5, 6, 7, 8].includes(orientation?.[0] ?? 1);
  return onItsSide ? { width: height, height: width } : size;
}

/** Up to the first NUL, after which cameras leave padding or whatever was in their memory. */
export function text(codes: number[] | undefined): string | undefined {
  const all = Buffer.from(codes ?? []);
  const start = all.findIndex((code) => code !== 0);
  if (start < 0) return undefined;
  const end = all.indexOf(0, start);
  const bytes = all.subarray(start, end < 0 ? undefined : end);
  const decoded = bytes.toString(isUtf8(bytes) ? 'utf8' : 'latin1');
  return decoded.replace(/\p{Cc}+/gu, ' ').trim() || undefined;
}

/** As `+02:00`. Some editors append it to the time instead of using its own tag. */
export function timeOffset({ offset, takenAt }: Tags): string | undefined {
  return [text(offset), DATE_TIME.exec(text(takenAt) ?? '')?.[7]]
    .map((given) => (given === 'Z' ? '+00:00' : (given ?? '')))
    .find((given) => OFFSET.test(given))
    ?.replace(OFFSET, '$1$2:$3');
}

/** In Unix seconds. A time with no offset is read as UTC. */
export function takenAt(tags: Tags): number | undefined {
  const parts = DATE_TIME.exec(text(tags.takenAt) ?? '');
  if (!parts) return undefined;
  const [, year = '', month = '', day = '', hour = '', minute = '', second = '00'] = parts;
  const local = `${year}-${month}-${day}T${hour}:${minute}:${second}`;
  // Date silently turns 30 February into a day in March, so check that the day is unchanged.
  const exists = new Date(`${year}-${month}-${day}T00:00:00Z`).getUTCDate() === Number(day);
  const time = Date.parse(`${local}${timeOffset(tags) ?? 'Z'}`);
  return exists && Number(year) >= FIRST_YEAR && !Number.isNaN(time) ? time / 1000 : undefined;
}

export function position(tags: Tags): Position | undefined {
  const latitude = coordinate(tags.latitude, text(tags.latitudeRef), 'NS', 90);
  const longitude = coordinate(tags.longitude, text(tags.longitudeRef), 'EW', 180);
  if (latitude === undefined || longitude === undefined) return undefined;
  // A GPS receiver without a fix writes zeros, and sets the status to V (void).
  if (latitude === 0 && longitude === 0 && text(tags.gpsStatus) === 'V') return undefined;
  const metres = tags.altitude?.[0] ?? NaN;
  if (!(Math.abs(metres) <= MAX_ALTITUDE)) return { latitude, longitude };
  const altitude = round(tags.altitudeRef?.[0] === 1 ? -Math.abs(metres) : metres, 3);
  return { latitude, longitude, altitude };
}

/** Without its hemisphere a coordinate could be half the world away, so it does not count. */
function coordinate(
  parts: number[] | undefined,
  hemisphere: string | undefined,
  letters: string,
  limit: number,
): number | undefined {
  const sign = [1, -1][letters.indexOf(hemisphere?.charAt(0).toUpperCase() ?? '?')];
  const [degrees = NaN, minutes = 0, seconds = 0] = (parts ?? []).map(Math.abs);
  const angle = degrees + minutes / 60 + seconds / 3600;
  return sign && angle <= limit ? round(sign * angle, 6) : undefined;
}

// Adding zero turns -0, which JSON cannot hold, into 0.
function round(value: number, places: number): number {
  return Number(value.toFixed(places)) + 0;
}
