// The envelope of OCS, in its two versions and its two formats.
import type { FastifyReply } from 'fastify';
import { z } from 'zod';
import { toXml, XML_TYPE } from '../apps/plain-xml.js';
import type { SendRefusal } from '../errors.js';

export const OCS_ROOTS = ['/ocs/v1.php', '/ocs/v2.php'];
const UNAUTHORISED = 997;

export function envelopeOf(data: z.ZodType) {
  const meta = z.object({
    status: z.enum(['ok', 'failure']),
    statuscode: z.int(),
    message: z.string(),
  });
  return z.object({ ocs: z.object({ meta, data }) });
}

/**
 * Wraps `data` in the envelope, with the reply's status. Version 1 answers 200 for everything but a
 * 401, reports the status only inside, and uses 100 for success.
 */
export function sendOcs(reply: FastifyReply, data: unknown, failure = ''): FastifyReply {
  const { url, headers, query } = reply.request;
  const status = reply.statusCode;
  const isFirst = url.startsWith('/ocs/v1.php');
  const isOk = status < 300;
  const meta = {
    status: isOk ? 'ok' : 'failure',
    statuscode: status === 401 ? UNAUTHORISED : isFirst && isOk ? 100 : status,
    message: isOk ? 'OK' : failure,
    ...(isFirst && { totalitems: '', itemsperpage: '' }),
  };
  if (isFirst && status !== 401) void reply.code(200);
  const format: unknown = Reflect.get(query as object, 'format');
  const isJson =
    format === undefined ? /application\/json/i.test(headers.accept ?? '') : format === 'json';
  const ocs = { meta, data: data ?? null };
  return isJson
    ? reply.type('application/json; charset=utf-8').send(JSON.stringify({ ocs }))
    : reply.type(XML_TYPE).send(toXml('ocs', ocs));
}

export const sendOcsRefusal: SendRefusal = (reply, { message }) => void sendOcs(reply, [], message);
