// Parses and sets the HTTP headers that WebDAV and Nextcloud define.
import type { FastifyReply, FastifyRequest } from 'fastify';
import { quote } from '../../core/errors.js';
import type { Placed } from '../files.js';
import { etagOf } from './conditions.js';
import { Refusal } from '../../http/errors.js';

function choice<Value extends string>(
  { headers }: FastifyRequest,
  name: string,
  values: readonly Value[],
) {
  const given = headers[name.toLowerCase()];
  const value = values.find((it) => it.toLowerCase() === String(given).toLowerCase());
  if (given === undefined || value !== undefined) return value;
  throw new Refusal(
    400,
    `the header ${name} must be ${values.join(' or ')} here, got ${quote(given)}`,
  );
}

export type Depth = '0' | '1' | 'infinity';

export function depthOf(request: FastifyRequest, allowed: Depth[] = ['0', '1', 'infinity']) {
  return choice(request, 'Depth', allowed);
}

export function mayOverwrite(request: FastifyRequest): boolean {
  return choice(request, 'Overwrite', ['T', 'F']) !== 'F';
}

function numberOf({ headers }: FastifyRequest, name: string, pattern: RegExp, what: string) {
  const given = headers[name.toLowerCase()];
  if (given === undefined) return undefined;
  if (pattern.test(String(given))) return Math.floor(Number(given));
  throw new Refusal(400, `the header ${name} must be ${what}, got ${quote(given)}`);
}

export const mtimeOf = (request: FastifyRequest) =>
  numberOf(request, 'X-OC-Mtime', /^-?\d{1,11}(\.\d+)?$/, 'a time in Unix seconds');

export const totalOf = (request: FastifyRequest) =>
  numberOf(request, 'OC-Total-Length', /^\d{1,15}$/, 'a number of bytes');

export function sendPlaced(reply: FastifyReply, { file, created }: Placed, mtime?: number) {
  return reply
    .code(created ? 201 : 204)
    .headers({ etag: etagOf(file), 'oc-etag': etagOf(file), 'oc-fileid': file.fileid })
    .headers(mtime === undefined ? {} : { 'x-oc-mtime': 'accepted' })
    .send();
}
