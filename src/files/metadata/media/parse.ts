// Runs music-metadata on a file, or on selected parts of one, and keeps what it found before any
// damage.
import { parseFromTokenizer, type IAudioMetadata } from 'music-metadata';
import {
  AbstractRandomAccessTokenizer,
  EndOfStreamError,
  type INormalizedReadChunkOptions,
} from 'strtok3';
import { DamagedError, head, slice, type Bytes } from '../photo/bytes.js';
import type { Recording } from './recording.js';

/**
 * Limits allocations, because the parser allocates whatever size a header claims before it reads
 * the data.
 */
const MAX_BUFFER = 4 * 1024 * 1024;

class Tokenizer extends AbstractRandomAccessTokenizer {
  /**
   * An error from the storage. It is recorded here because the parser mistakes some errors for the
   * end of the file.
   */
  failure?: { error: unknown };
  readonly fileInfo;

  constructor(
    private readonly bytes: Bytes,
    mimeType: string,
  ) {
    super({ maxBufferSize: MAX_BUFFER });
    this.fileInfo = { size: bytes.size, mimeType };
  }

  protected async readAt(target: Uint8Array, options: INormalizedReadChunkOptions) {
    if (this.failure) throw this.failure.error;
    const { position, length, mayBeLess } = options;
    const data = await head(slice(this.bytes, position), length).catch((error: unknown) => {
      if (error instanceof DamagedError) throw new EndOfStreamError();
      this.failure = { error };
      throw error;
    });
    if (data.length < length && !mayBeLess) throw new EndOfStreamError();
    target.set(data);
    return data.length;
  }
}

/** Fills in the tags that `recording` lacks, and returns everything else that the parser found. */
export async function parse(bytes: Bytes, mimeType: string, recording: Recording) {
  const tokenizer = new Tokenizer(bytes, mimeType);
  const found: Partial<IAudioMetadata> = {};
  await parseFromTokenizer(tokenizer, {
    skipCovers: true,
    observer: ({ metadata: { common, format, native } }) =>
      void Object.assign(found, { common, format, native }),
  }).catch(() => undefined);
  if (tokenizer.failure) throw tokenizer.failure.error;

  const { common } = found;
  recording.title ??= common?.title;
  recording.artist ??= common?.artist ?? common?.albumartist;
  recording.album ??= common?.album;
  recording.genre ??= common?.genre?.[0];
  recording.year ??= common?.year;
  recording.track ??= common?.track.no ?? undefined;
  return found;
}
