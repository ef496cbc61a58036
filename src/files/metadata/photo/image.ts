// What the reader of each image format finds out.
import type { Bytes } from './bytes.js';

export interface Size {
  width: number;
  height: number;
}

/** Filled in as the reader goes, so that what was found is kept if a later part is damaged. */
export interface Image {
  size?: Size;
  /**
   * True if the format applies the rotation itself, so that the EXIF orientation must not be
   * applied again.
   */
  upright?: boolean;
  exif?: Bytes;
}

export interface Format {
  /** Recognises the format by the file's first 16 bytes, read as Latin-1. */
  matches(signature: string): boolean;
  read(file: Bytes, image: Image): Promise<void>;
}
