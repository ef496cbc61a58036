// Reads the answers to MLSD and LIST. The library's parsers drop leading spaces and lines that they do not know.
import { isUtf8 } from 'node:buffer';
import { quote } from '../../core/errors.js';
import { StorageError, type Entry, type Oddity } from '../driver.js';
import { misencoded } from '../names.js';

type Found = Entry | Oddity;

const DAY = 86_400;
const MONTHS = 'jan feb mar apr may jun jul aug sep oct nov dec'.split(' ');
const UNIX = new RegExp(
  String.raw`^([-a-z])[-a-z]{9}[+@.]? +\d+ .*?(?<= )(\d+) +(${MONTHS.join('|')}) +(\d\d?) +(?:(\d\d?):(\d\d)|(\d{4})) (.+)$`,
  'is',
);
const DOS = /^(\d\d)-(\d\d)-(\d\d|\d{4}) +(\d\d):(\d\d)([AP]M)? +(?:<DIR> {1,10}|(\d+) )(.+)$/s;
const LINK = 'symbolic links are not followed';
const SPECIAL = 'it is a device, a pipe or a socket';

/** Each character of a line is one byte. */
export function linesOf(listing: Buffer): string[] {
  const text = listing.toString('latin1');
  // A bare line feed is part of a name, unless the server ends all its lines with one.
  return text.split(text.includes('\r\n') ? '\r\n' : '\n').filter((line) => line !== '');
}

/** A line of MLSD. Null for the folder itself and its parent. */
export function parseFacts(line: string): Found | null {
  const gap = line.indexOf('; ');
  const facts = `;${line.slice(0, gap + 1).toLowerCase()}`;
  const name = line.slice(gap + 2);
  const type = /;type=([^;]*)/.exec(facts)?.[1];
  if (gap < 0 || type === undefined) throw unparsable(line);
  if (type === 'cdir' || type === 'pdir' || name === '.' || name === '..') return null;
  const mtime = parseTime(/;modify=([^;]*)/.exec(facts)?.[1] ?? '');
  if (type === 'dir') return named(exactly(name, 'directory', 0, mtime));
  if (type === 'file')
    return named(exactly(name, 'file', Number(/;size=(\d+)/.exec(facts)?.[1]), mtime));
  return named({ name, type: 'skipped', reason: type.includes('link') ? LINK : SPECIAL });
}

/** A line of LIST, read at `now` in Unix seconds. Null for what is not part of the folder's content. */
export function parseLine(line: string, now: number): Found | null {
  if (/^total \d+$/.test(line)) return null;
  const found = parseUnix(line, now) ?? parseDos(line);
  if (!found) throw unparsable(line);
  return found.name === '.' || found.name === '..' ? null : named(found);
}

/** `YYYYMMDDhhmmss`, in UTC. */
export function parseTime(text: string): number | null {
  if (!/^\d{14}(\.|$)/.test(text)) return null;
  const part = (at: number, length = 2) => Number(text.slice(at, at + length));
  return Date.UTC(part(0, 4), part(4) - 1, part(6), part(8), part(10), part(12)) / 1000;
}

/**
 * Builds an entry from an exact modification time, which the server will always report in the same
 * way.
 */
export function exactly(name: string, type: Entry['type'], size: number, mtime: number | null) {
  return { name, type, size, mtime, version: `${size}-${mtime ?? ''}`, stableId: null };
}

function parseUnix(line: string, now: number): Found | undefined {
  const [, kind, bytes, monthName = '', day, hour = 0, minute = 0, year, name] =
    UNIX.exec(line) ?? [];
  if (name === undefined) return undefined;
  if (kind === 'l') return { name: nameOfLink(name, Number(bytes)), type: 'skipped', reason: LINK };
  if (kind !== '-' && kind !== 'd') return { name, type: 'skipped', reason: SPECIAL };
  const month = MONTHS.indexOf(monthName.toLowerCase());
  const timeIn = (it: number) => Date.UTC(it, month, Number(day), +hour, +minute) / 1000;
  // The server's day can be ahead of ours.
  const latest = new Date((now + 2 * DAY) * 1000).getUTCFullYear();
  const mtime = timeIn(Number(year ?? (timeIn(latest) > now + 2 * DAY ? latest - 1 : latest)));
  const [type, size] =
    kind === 'd' ? (['directory', 0] as const) : (['file', Number(bytes)] as const);
  // After half a year the line shows a year in place of the time, so only the day is stable.
  return {
    name,
    type,
    size,
    mtime,
    version: `${size}-d${Math.floor(mtime / DAY)}`,
    stableId: null,
  };
}

function parseDos(line: string): Found | undefined {
  const [, month, day, year, hour, minute, half, bytes, name] = DOS.exec(line) ?? [];
  if (name === undefined) return undefined;
  const century = Number(year) < 70 ? 2000 : Number(year) < 100 ? 1900 : 0;
  const hours = half ? (Number(hour) % 12) + (half === 'PM' ? 12 : 0) : Number(hour);
  const ms = Date.UTC(
    century + Number(year),
    Number(month) - 1,
    Number(day),
    hours,
    Number(minute),
  );
  return exactly(name, bytes === undefined ? 'directory' : 'file', Number(bytes ?? 0), ms / 1000);
}

/**
 * Strips " -> target" from a link's name. The link's size is the length of its target, which
 * identifies the right arrow if the name contains one too.
 */
function nameOfLink(text: string, size: number): string {
  const bySize = text.length - size - ' -> '.length;
  const end = bySize > 0 && text.startsWith(' -> ', bySize) ? bySize : text.indexOf(' -> ');
  return end < 0 ? text : text.slice(0, end);
}

function named(found: Found): Found {
  if (!/[\r\n\x80-\xff]/.test(found.name)) return found;
  const bytes = Buffer.from(found.name, 'latin1');
  if (!isUtf8(bytes)) return misencoded(bytes);
  const name = bytes.toString();
  return /[\r\n]/.test(name)
    ? { name, type: 'unreadable', reason: 'FTP cannot send a name with a line break; rename it' }
    : { ...found, name };
}

function unparsable(line: string): StorageError {
  return new StorageError('other', `a line of the listing cannot be read: ${quote(line)}`);
}
