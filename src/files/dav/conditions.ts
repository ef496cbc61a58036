// Evaluates a request's conditional headers and Range header against a file. Pure.
import type { IncomingHttpHeaders } from 'node:http';
import type { FileInfo } from '../file-info.js';
import type { Range } from '../../storage/driver.js';
import { Refusal } from '../../http/errors.js';

type Marks = Pick<FileInfo, 'etag' | 'lastmod'>;

export const etagOf = ({ etag }: Pick<Marks, 'etag'>) => `"${etag}"`;

/** Undefined for a time that HTTP cannot express. */
export function httpDate(seconds: number | null): string | undefined {
  const date = new Date((seconds ?? NaN) * 1000);
  const year = date.getUTCFullYear();
  return year >= 1 && year <= 9999 ? date.toUTCString() : undefined;
}

/**
 * Throws 412 if a precondition fails. Returns true if a GET or a HEAD should be answered with 304
 * Not Modified.
 */
export function checkConditions(
  { method, headers }: { method: string; headers: IncomingHttpHeaders },
  file: Marks | undefined,
): boolean {
  const reads = method === 'GET' || method === 'HEAD';
  const { 'if-match': match, 'if-none-match': noneMatch } = headers;
  const isAfter = (date = '') => (file?.lastmod ?? NaN) * 1000 > Date.parse(date);
  const isUntil = (date = '') => (file?.lastmod ?? NaN) * 1000 <= Date.parse(date);
  if (match !== undefined && !isAmong(match, file)) throw failed('If-Match');
  if (match === undefined && isAfter(headers['if-unmodified-since']))
    throw failed('If-Unmodified-Since');
  if (typeof headers.if === 'string' && !holds(headers.if, file)) throw failed('If');
  if (noneMatch === undefined) return reads && isUntil(headers['if-modified-since']);
  const isKnown = isAmong(noneMatch.replaceAll('W/', ''), file);
  if (isKnown && !reads) throw failed('If-None-Match');
  return isKnown;
}

function failed(header: string): Refusal {
  return new Refusal(412, `the condition in ${header} does not hold for the file as it is now`);
}

function isAmong(list: string, file: Marks | undefined): boolean {
  return list.split(',').some((it) => file && ['*', file.etag, etagOf(file)].includes(it.trim()));
}

/**
 * Evaluates WebDAV's If header: at least one parenthesised list must match. Locks are not
 * supported, so a lock token never matches.
 */
function holds(header: string, file: Marks | undefined): boolean {
  const lists = header.replace(/<[^<>]*>/g, '<>').match(/\([^()]*\)/g) ?? [];
  return lists.some((list) =>
    [...list.matchAll(/(not\s*)?(?:<>|\[([^[\]]*)\])/gi)].every(
      ([, not, etag]) => (etag !== undefined && isAmong(etag, file)) === (not === undefined),
    ),
  );
}

/**
 * Undefined for the whole file, which is also the answer to a request for several ranges. It does not
 * use range-parser, which refuses a suffix longer than the file (`bytes=-500` of 100 bytes) and a
 * reversed range (`bytes=5-2`). Both are answered with the whole file here.
 */
export function rangeOf(
  headers: IncomingHttpHeaders,
  file: Marks & { size: number },
): Range | undefined {
  const { size } = file;
  const [, first, last] = /^bytes=\s*(\d*)-(\d*)$/i.exec(headers.range ?? '') ?? [];
  const ifRange = headers['if-range'];
  if (ifRange !== undefined && ifRange !== etagOf(file) && ifRange !== httpDate(file.lastmod))
    return undefined;
  if ((!first && !last) || (first && last && Number(last) < Number(first))) return undefined;
  const start = first ? Number(first) : Math.max(0, size - Number(last));
  const end = first && last ? Math.min(Number(last) + 1, size) : size;
  if (start < end) return { start, length: end - start };
  throw new Refusal(416, `the file has ${size} bytes`, { 'content-range': `bytes */${size}` });
}
