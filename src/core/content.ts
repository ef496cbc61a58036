// The forms in which an app can give bytes, and reading any of them as buffers.
import { NightshiftError, quote } from './errors.js';

export type Content = string | Uint8Array | AsyncIterable<Uint8Array | string>;

export async function* chunksOf(content: Content): AsyncGenerator<Buffer> {
  const given: unknown = content;
  const isWhole = typeof content === 'string' || ArrayBuffer.isView(content);
  if (!isWhole && !(typeof given === 'object' && given !== null && Symbol.asyncIterator in given))
    throw new NightshiftError(`the content must be text, bytes or a stream, got ${quote(given)}`);
  for await (const chunk of isWhole ? [content] : content) {
    yield typeof chunk === 'string'
      ? Buffer.from(chunk)
      : Buffer.from(chunk.buffer, chunk.byteOffset, chunk.byteLength);
  }
}
