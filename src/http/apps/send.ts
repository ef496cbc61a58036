// Sends each kind of answer that `respond` makes.
import { PassThrough, Readable } from 'node:stream';
import type { FastifyReply } from 'fastify';
import { chunksOf } from '../../core/content.js';
import { NightshiftError } from '../../core/errors.js';
import type { Answer, ServerEvent } from '../../server/platform/respond.js';
import type { Server } from '../../server/server.js';
import { attachment, SANDBOX } from '../access/headers.js';
import { sendPage } from './page.js';
import { toXml, XML_TYPE } from './plain-xml.js';

/** Proxies end a connection that has been silent for a minute. */
const KEEP_ALIVE_MS = 20_000;

export async function sendAnswer(
  server: Server,
  reply: FastifyReply,
  app: string,
  answer: Answer,
): Promise<FastifyReply> {
  const { request } = reply;
  const start = (type: string, more = {}) =>
    reply
      .code(answer.status ?? 200)
      .type(type)
      .headers({ ...more, ...answer.headers });
  switch (answer.kind) {
    case 'json':
      return start('application/json; charset=utf-8').send(JSON.stringify(answer.data ?? null));
    case 'xml':
      return start(XML_TYPE, SANDBOX).send(toXml(answer.root, answer.data));
    case 'page':
      return sendPage(server, start('text/html; charset=utf-8'), app, answer.page);
    case 'stream':
      return start(answer.type, {
        ...SANDBOX,
        ...(answer.filename && attachment(answer.filename)),
      }).send(
        request.method === 'HEAD'
          ? discard(answer.content)
          : Readable.from(chunksOf(answer.content), { objectMode: false }),
      );
    case 'events':
      return start('text/event-stream', { 'x-accel-buffering': 'no' }).send(
        request.method === 'HEAD' ? undefined : streamOf(server, answer.events),
      );
    case 'file':
      await fileSenderOf(server)(reply.headers(answer.headers ?? {}), answer.path, server);
      return reply;
  }
}

function fileSenderOf({ registry }: Server) {
  const sendFile = registry.platform.webExtensions.find((it) => it.sendFile)?.sendFile;
  if (!sendFile)
    throw new NightshiftError('respond.file needs the file service, which is not loaded');
  return sendFile;
}

function discard(content: unknown): undefined {
  if (content instanceof Readable) content.on('error', () => undefined).destroy();
}

function streamOf({ log }: Server, events: AsyncIterable<ServerEvent>): Readable {
  const out = new PassThrough();
  const comment = () => out.writableEnded || out.write(':\n\n');
  const timer = setInterval(comment, KEEP_ALIVE_MS).unref();
  const source = Readable.from(linesOf(events), { objectMode: false });
  out.once('close', () => {
    clearInterval(timer);
    source.destroy();
  });
  source.on('error', (err) => {
    // An AbortError is normal: an app that uses the request's signal gets one when the client
    // disconnects.
    if (err.name !== 'AbortError') log.error({ err }, 'an event stream failed');
    out.destroy();
  });
  comment();
  return source.pipe(out);
}

async function* linesOf(events: AsyncIterable<ServerEvent>): AsyncGenerator<string> {
  const field = (name: string, value?: string | number) =>
    value === undefined ? '' : `${name}: ${String(value).replace(/[\r\n]/g, ' ')}\n`;
  for await (const { event, id, data } of events)
    yield `${field('event', event)}${field('id', id)}${field('data', JSON.stringify(data ?? null))}\n`;
}
