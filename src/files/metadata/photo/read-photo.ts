// Reads the metadata of a photo from a few ranges of its file.
import { head, openBytes, unlessDamaged, type Source } from './bytes.js';
import { readTags } from './exif.js';
import { heif } from './heif.js';
import type { Image, Size } from './image.js';
import { jpeg } from './jpeg.js';
import { png } from './png.js';
import { tiff } from './tiff.js';
import { displayedSize, position, takenAt, text, timeOffset, type Position } from './values.js';
import { webp } from './webp.js';

export interface PhotoMetadata {
  /** As displayed, after turning and cropping. */
  'photos-size'?: Size;
  /** Unix seconds, read as UTC where the photo records no offset. */
  'photos-original_date_time'?: number;
  'photos-time_offset'?: string;
  'photos-camera'?: string;
  'photos-gps'?: Position;
}

/** The files that are worth reading. Which format one really has is told by its content. */
export const PHOTO_MIME_TYPES: ReadonlySet<string> = new Set([
  'image/jpeg',
  'image/tiff',
  'image/heic',
  'image/heif',
  'image/png',
  'image/webp',
]);

const FORMATS = [jpeg, png, webp, tiff, heif];

/** Returns the valid keys, even for a damaged file. It throws only if `source` throws. */
export async function readPhoto(source: Source): Promise<PhotoMetadata> {
  const file = openBytes(source);
  const image: Image = {};
  await unlessDamaged(async () => {
    const signature = (await head(file, 16)).toString('latin1');
    await FORMATS.find((format) => format.matches(signature))?.read(file, image);
  });
  file.renewBudget();
  const { exif } = image;
  const tags = (exif && (await unlessDamaged(() => readTags(exif)))) ?? {};
  const metadata = {
    'photos-size': displayedSize(image.size, image.upright ? {} : tags),
    'photos-original_date_time': takenAt(tags),
    'photos-time_offset': timeOffset(tags),
    'photos-camera': text(tags.model),
    'photos-gps': position(tags),
  } satisfies PhotoMetadata;
  return Object.fromEntries(Object.entries(metadata).filter(([, value]) => value !== undefined));
}
