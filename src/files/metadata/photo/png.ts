// Finds the size and the EXIF block of a PNG file.
import { crc32, inflateSync } from 'node:zlib';
import { fromBuffer, head, slice, type Bytes } from './bytes.js';
import type { Format } from './image.js';

/** The length, type and checksum around each chunk. */
const FRAME = 12;
/** Room for the largest EXIF block of a camera, and some text after it. */
const TAIL = 96 * 1024;
/** After this many steps, assume that the data chunks vary in length. */
const UNEVEN_CHUNKS = 5;
const MAX_DATA_CHUNKS = 24;
const MAX_PROFILE = 256 * 1024;
const PROFILE_KEYWORD = /^Raw profile type (exif|APP1)\0/;

export const png: Format = {
  matches: (signature) => signature.startsWith('\x89PNG\r\n\x1a\n'),

  async read(file, image) {
    let dataChunks = 0;
    let lastLength = -1;
    for (let at = 8; dataChunks <= MAX_DATA_CHUNKS;) {
      const header = await file.read(at, 8);
      const length = header.readUInt32BE(0);
      const type = header.toString('latin1', 4);
      const chunk = slice(file, at + 8, length);
      if (type === 'IEND' || !/^[a-z]{4}$/i.test(type)) return;
      if (type === 'IHDR') {
        const size = await chunk.read(0, 8);
        image.size ??= { width: size.readUInt32BE(0), height: size.readUInt32BE(4) };
      } else if (type === 'eXIf') {
        image.exif = chunk;
      } else if (type === 'tEXt' || type === 'zTXt') {
        image.exif ??= await readProfile(chunk, type === 'zTXt');
      } else if (type === 'IDAT') {
        if (image.exif) return;
        // The pixels come in thousands of chunks, and stepping over them would read the whole file.
        if (length === lastLength) at = await lastOfItsLength(file, at, header);
        lastLength = length;
        if (++dataChunks === UNEVEN_CHUNKS) {
          const start = Math.max(at, file.size - TAIL);
          const tail = await file.read(start, file.size - start);
          image.exif = findExifChunk(tail);
          if (image.exif || (start > at && tail.includes('IDAT'))) return;
        }
      }
      at += FRAME + length;
    }
  },
};

/**
 * Finds the last chunk with the same length as `first`. Most encoders write data chunks of equal
 * length, so their offsets can be computed and searched.
 */
async function lastOfItsLength(file: Bytes, first: number, header: Buffer): Promise<number> {
  const stride = FRAME + header.readUInt32BE(0);
  let found = 0;
  let beyond = Math.floor((file.size - first) / stride);
  // The last one is usually close to the end.
  for (let step = 1; beyond - found > 1; step *= 4) {
    const tried = Math.max(beyond - step, Math.ceil((found + beyond) / 2));
    if (header.equals(await file.read(first + tried * stride, 8))) found = tried;
    else beyond = tried;
  }
  return first + found * stride;
}

// The checksum distinguishes a real chunk from pixel data that happens to contain "eXIf".
function findExifChunk(tail: Buffer): Bytes | undefined {
  let at = tail.length;
  for (let tries = 0; tries < 8; tries++) {
    at = tail.lastIndexOf('eXIf', at - 1);
    if (at < 4) break;
    const end = at + 4 + tail.readUInt32BE(at - 4);
    if (end + 4 <= tail.length && crc32(tail.subarray(at, end)) === tail.readUInt32BE(end))
      return fromBuffer(tail.subarray(at + 4, end));
  }
  return undefined;
}

/** Before PNG had a chunk for it, ImageMagick and GIMP wrote EXIF as hexadecimal text. */
async function readProfile(chunk: Bytes, compressed: boolean): Promise<Bytes | undefined> {
  const keyword = PROFILE_KEYWORD.exec((await head(chunk, 32)).toString('latin1'))?.[0];
  if (!keyword) return undefined;
  const stored = await head(slice(chunk, keyword.length + (compressed ? 1 : 0)), MAX_PROFILE);
  try {
    const text = compressed ? inflateSync(stored, { maxOutputLength: MAX_PROFILE }) : stored;
    // Its first lines are empty, a name and a length.
    const digits = text.toString('latin1').split('\n').slice(3).join('');
    const data = Buffer.from(digits, 'hex');
    return /^(Exif|II|MM)/.test(data.toString('latin1', 0, 4)) ? fromBuffer(data) : undefined;
  } catch {
    return undefined;
  }
}
