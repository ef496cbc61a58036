// The content of the answer to a GET, as a stream that fails if the server sends too little.
import { pipeline, Transform, type Readable } from 'node:stream';
import { StorageError, type Range } from '../driver.js';
import { contentOf } from './transfer.js';
import { headerOf, type Http, type HttpResponse } from './client.js';

/** Pass the file's `size` if the response has no other way to show that it was truncated. */
export function download(http: Http, response: HttpResponse, range?: Range, size = 0): Readable {
  const told = /^bytes \d+-\d+\/(\d+)/.exec(headerOf(response, 'content-range') ?? '')?.[1];
  let missing = Math.min(Number(told ?? size) - (range?.start ?? 0), range?.length ?? Infinity);
  const counted = new Transform({
    transform(chunk: Buffer, _encoding, done) {
      missing -= chunk.length;
      done(null, chunk);
    },
    flush(done) {
      done(missing > 0 ? new StorageError('unavailable', 'the server broke off its answer') : null);
    },
  });
  // An error reaches the reader through the stream.
  return pipeline(contentOf(http, response, range), counted, () => undefined);
}
