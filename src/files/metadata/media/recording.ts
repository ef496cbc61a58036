// What the reader of each container finds out.
import type { Bytes } from '../photo/bytes.js';
import type { Size } from '../photo/image.js';

/** Filled in as the reader goes, so that what was found is kept if a later part is damaged. */
export interface Recording {
  /** Seconds. */
  duration?: number;
  size?: Size;
  title?: string;
  artist?: string;
  album?: string;
  genre?: string;
  year?: number;
  track?: number;
}

export interface Container {
  /** Recognises the format by the file's first 16 bytes, read as Latin-1. */
  matches(signature: string): boolean;
  read(file: Bytes, recording: Recording): Promise<void>;
}

/** A tag that is larger holds a picture or lyrics, and is passed over. */
export const MAX_TAG = 16 * 1024;
