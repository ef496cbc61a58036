// Finds the size and the EXIF block of a JPEG file.
import { head, slice } from './bytes.js';
import type { Format } from './image.js';

const APP1 = 0xe1;
const START_OF_SCAN = 0xda;
const END_OF_IMAGE = 0xd9;

export const jpeg: Format = {
  matches: (signature) => signature.startsWith('\xff\xd8\xff'),

  async read(file, image) {
    for (let at = 2; !(image.size && image.exif);) {
      const header = await file.read(at, 4);
      const marker = header.readUInt8(1);
      // Skip padding and stray bytes between segments, as image decoders do.
      if (header[0] !== 0xff || !hasLength(marker)) {
        at += 1;
        continue;
      }
      if (marker === START_OF_SCAN || marker === END_OF_IMAGE) return;
      const length = header.readUInt16BE(2);
      const segment = slice(file, at + 4, length - 2);
      if (isStartOfFrame(marker)) {
        const frame = await segment.read(1, 5);
        // Stray bytes can look like a marker, so check that the length matches the number of colour
        // components.
        if (length === 8 + 3 * frame.readUInt8(4))
          image.size ??= { width: frame.readUInt16BE(2), height: frame.readUInt16BE(0) };
      } else if (marker === APP1 && (await head(segment, 5)).toString('latin1') === 'Exif\0') {
        image.exif ??= segment;
      }
      at += 2 + length;
    }
  },
};

function hasLength(marker: number): boolean {
  return marker >= 0xc0 && marker !== 0xff && !(marker >= 0xd0 && marker <= 0xd8);
}

// Three markers in this range are tables, or reserved.
function isStartOfFrame(marker: number): boolean {
  return marker >= 0xc0 && marker <= 0xcf && ![0xc4, 0xc8, 0xcc].includes(marker);
}
