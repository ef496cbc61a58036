// Finds the size and the EXIF block of a WebP file.
import { slice, type Bytes } from './bytes.js';
import type { Format, Size } from './image.js';

const HAS_EXIF = 0x08;

export const webp: Format = {
  matches: (signature) => signature.startsWith('RIFF') && signature.startsWith('WEBP', 8),

  async read(file, image) {
    for (let at = 12; !(image.size && image.exif);) {
      const header = await file.read(at, 8);
      const type = header.toString('latin1', 0, 4);
      const length = header.readUInt32LE(4);
      const chunk = slice(file, at + 8, length);
      if (!/^[\w ]{4}$/.test(type)) return;
      if (type === 'EXIF') image.exif = chunk;
      image.size ??= await readSize(type, chunk);
      // An animation has a chunk for each frame, so its header is trusted to say if EXIF follows.
      if (type === 'ANIM' && !((await file.read(20, 1)).readUInt8() & HAS_EXIF)) return;
      at += 8 + length + (length % 2);
    }
  },
};

async function readSize(type: string, chunk: Bytes): Promise<Size | undefined> {
  if (type === 'VP8X') {
    const canvas = await chunk.read(4, 6);
    return { width: canvas.readUIntLE(0, 3) + 1, height: canvas.readUIntLE(3, 3) + 1 };
  }
  if (type === 'VP8 ') {
    const frame = await chunk.read(3, 7);
    if (frame.readUIntBE(0, 3) !== 0x9d012a) return undefined;
    return { width: frame.readUInt16LE(3) & 0x3fff, height: frame.readUInt16LE(5) & 0x3fff };
  }
  if (type === 'VP8L') {
    const frame = await chunk.read(0, 5);
    if (frame[0] !== 0x2f) return undefined;
    const bits = frame.readUInt32LE(1);
    return { width: (bits & 0x3fff) + 1, height: ((bits >>> 14) & 0x3fff) + 1 };
  }
  return undefined;
}
