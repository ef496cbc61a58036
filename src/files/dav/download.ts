// Sends a user's file, or a range of it, in such a way that a browser runs nothing in it.
import type { FastifyReply } from 'fastify';
import { actingAs, userOf } from '../../http/access/guard.js';
import type { Server } from '../../server/server.js';
import type { FileInfo } from '../file-info.js';
import type { OpenFile } from '../files.js';
import { attachment, SANDBOX } from '../../http/access/headers.js';
import { parseUserPath } from '../user-path.js';
import { checkConditions, etagOf, httpDate, rangeOf } from './conditions.js';

type Download = Pick<OpenFile, 'read'> & {
  file: Pick<FileInfo, 'basename' | 'mime' | 'size' | 'etag' | 'lastmod'>;
};

/** For `respond.file`. Only a public route may send the file of somebody other than the caller. */
export async function sendUserFile(
  server: Server,
  reply: FastifyReply,
  path: string,
): Promise<FastifyReply> {
  if (userOf(reply.request)) await actingAs(server, reply.request, parseUserPath(path).uid);
  return sendFile(reply, await server.files.open(path));
}

export async function sendFile(
  reply: FastifyReply,
  { file, read }: Download,
): Promise<FastifyReply> {
  const { request } = reply;
  const modified = httpDate(file.lastmod);
  const marks = {
    etag: etagOf(file),
    'oc-etag': etagOf(file),
    'cache-control': 'private, no-cache',
    ...(modified && { 'last-modified': modified }),
  };
  if (checkConditions(request, file)) return reply.code(304).headers(marks).send();
  const range = request.method === 'HEAD' ? undefined : rangeOf(request.headers, file);
  const content = request.method === 'HEAD' ? undefined : await read(range);
  if (range) {
    const { start, length } = range;
    void reply
      .code(206)
      .header('content-range', `bytes ${start}-${start + length - 1}/${file.size}`);
  }
  return (
    reply
      .headers({ ...marks, ...SANDBOX, ...attachment(file.basename), 'accept-ranges': 'bytes' })
      .header('content-length', range?.length ?? file.size)
      // Scripts are served as plain text, because the dashboard's content security policy trusts
      // scripts from this origin.
      .type(/(java|ecma)script/.test(file.mime) ? 'text/plain' : file.mime)
      .send(content)
  );
}
