// The bytes of a write on their way to the storage: counted, and passed through the apps' processors.
import { chunksOf, type Content } from '../../core/content.js';
import { InvalidInputError } from '../../core/errors.js';
import { QuotaError } from './errors.js';

export interface UploadEvent {
  /** `size` is what the client has announced, if anything. */
  file: { path: string; basename: string; mime: string; size: number | null; user: string };
  content: AsyncIterable<Buffer>;
}

/** Gives what is to be stored, which may be `content` itself, or throws to refuse the upload. */
export type Process = (event: UploadEvent) => Content | Promise<Content>;

/**
 * Streams an upload to the storage. It records the first error, because a driver or an app's
 * processor may replace that error with another, or swallow it.
 */
export class Flow {
  failure: { error: unknown } | undefined;
  /** Whether the storage has been given every byte. */
  isWhole = false;
  bytes = 0;

  /**
   * Yields the processed content. `size` is the expected length of the input, and `room` the limit
   * on the output. `atEnd` runs after the last byte, and can throw to reject the upload.
   */
  async *of(
    source: Content,
    terms: { size?: number; room: number; atEnd?: () => Promise<void> },
    process: (content: AsyncIterable<Buffer>) => Promise<Content>,
  ) {
    try {
      for await (const chunk of chunksOf(await process(this.#counted(source, terms.size)))) {
        if ((this.bytes += chunk.length) > terms.room) throw new QuotaError(terms.room);
        yield chunk;
      }
      await terms.atEnd?.();
    } catch (error) {
      this.failure ??= { error };
    }
    if (this.failure) throw this.failure.error;
    this.isWhole = true;
  }

  async *#counted(source: Content, size: number | undefined): AsyncGenerator<Buffer> {
    let bytes = 0;
    try {
      for await (const chunk of chunksOf(source)) {
        if ((bytes += chunk.length) > (size ?? Infinity)) break;
        yield chunk;
      }
      if (bytes !== (size ?? bytes))
        throw new InvalidInputError(`${size ?? 0} bytes were announced, and ${bytes} came`);
    } catch (error) {
      this.failure ??= { error };
      throw error;
    }
  }
}
