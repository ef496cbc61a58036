// The bytes of a file over HTTP: down in a range, and up in pieces that can be sent again.
import { Readable } from 'node:stream';
import { StorageError, type Range } from '../driver.js';
import { headerOf, type Http, type HttpResponse } from './client.js';
import { Pieces } from './pieces.js';

export interface Piece {
  bytes: Buffer;
  offset: number;
  last: boolean;
}

/** 416 says that the range begins past the end. */
export const DOWNLOADED = [200, 206, 416];

/**
 * HTTP cannot express an empty range, so that asks for one byte, which still shows whether the file
 * can be read.
 */
export function rangeHeader(range: Range | undefined): Record<string, string> {
  if (!range) return {};
  return { range: `bytes=${range.start}-${range.start + Math.max(range.length, 1) - 1}` };
}

/**
 * The requested bytes of a response whose status is in DOWNLOADED. It also handles a server that
 * ignores the range and sends the whole file.
 */
export function contentOf(http: Http, response: HttpResponse, range?: Range): Readable {
  const { statusCode, body } = response;
  // The next read throws the error. Until then, an unhandled one would crash the process.
  body.on('error', () => undefined);
  if (statusCode === 416 || range?.length === 0) {
    body.dump().catch(() => undefined);
    return Readable.from([]);
  }
  const sent = statusCode === 200 ? '0' : headerOf(response, 'content-range');
  let skip = (range?.start ?? 0) - Number(/\d+/.exec(sent ?? '')?.[0]);
  let wanted = range?.length ?? Infinity;
  async function* chunks() {
    if (!(skip >= 0)) throw new StorageError('other', 'the server sent another part of the file');
    for await (const chunk of body as AsyncIterable<Buffer>) {
      const part = chunk.subarray(skip, skip + wanted);
      skip = Math.max(0, skip - chunk.length);
      wanted -= part.length;
      if (part.length > 0) yield part;
      if (wanted === 0 && statusCode === 200) return;
    }
  }
  const source = chunks();
  // Not Readable.from, which would wait for the next chunk before it lets go of the connection.
  return new Readable({
    read() {
      source.next().then(
        ({ done, value }) => this.push(done ? null : value),
        (error: unknown) => this.destroy(http.explain(error)),
      );
    },
    destroy(error, done) {
      body.destroy();
      done(error);
    },
  });
}

/**
 * Cuts `content` into pieces of `size` bytes. The last may be shorter, and is yielded only if
 * `content` ends without an error.
 */
export async function* piecesOf(
  content: AsyncIterable<Uint8Array>,
  size: number,
): AsyncGenerator<Piece> {
  const chunks = content[Symbol.asyncIterator]();
  const pieces = new Pieces(chunks);
  try {
    for (let last = false; !last;) {
      const offset = pieces.taken;
      const bytes = await pieces.buffer(size);
      last = !(await pieces.hasMore());
      yield { bytes, offset, last };
    }
  } finally {
    await chunks.return?.();
  }
}
