// Takes the ID3v2 tags off the front of a file, without the pictures that can make them huge.
import { concat, fromBuffer, head, slice, unlessDamaged, type Bytes } from '../photo/bytes.js';
import { MAX_TAG } from './recording.js';

const HEADER = 10;
const EXTENDED = 0x40;
const FOOTER = 0x10;
const MAX_TAGS = 4;

/** Splits a file into its ID3v2 tags, rebuilt with only their text frames, and the rest. */
export async function splitId3(file: Bytes): Promise<{ tags: Bytes; rest: Bytes }> {
  const tags: Bytes[] = [];
  let rest = file;
  while (tags.length < MAX_TAGS) {
    const header = await head(rest, HEADER);
    if (header.length < HEADER || header.toString('latin1', 0, 3) !== 'ID3') break;
    const version = header.readUInt8(3);
    const flags = header.readUInt8(5);
    const size = sevenBits(header.subarray(6));
    const frames = await readTextFrames(slice(rest, HEADER, size), version, flags);
    const length = [21, 14, 7, 0].map((shift) => (frames.length >> shift) & 0x7f);
    tags.push(
      fromBuffer(Buffer.concat([header.subarray(0, 5), Buffer.from([0, ...length]), frames])),
    );
    rest = slice(rest, HEADER + size + (version === 4 && flags & FOOTER ? HEADER : 0));
  }
  return { tags: concat(tags), rest };
}

async function readTextFrames(tag: Bytes, version: number, flags: number): Promise<Buffer> {
  const [width, headerSize] = version === 2 ? [3, 6] : [4, 10];
  const sizeOf = (field: Buffer) => (version === 4 ? sevenBits(field) : field.readUIntBE(0, width));
  const frames: Buffer[] = [];
  await unlessDamaged(async () => {
    let at = flags & EXTENDED ? sizeOf(await tag.read(0, 4)) + (version === 3 ? 4 : 0) : 0;
    for (;;) {
      const header = await tag.read(at, headerSize);
      const name = header.toString('latin1', 0, width);
      if (!/^[A-Z][A-Z\d ]+$/.test(name)) return;
      const size = headerSize + sizeOf(header.subarray(width, 2 * width));
      if (name.startsWith('T') && size <= MAX_TAG) frames.push(await tag.read(at, size));
      at += size;
    }
  });
  return Buffer.concat(frames);
}

function sevenBits(field: Buffer): number {
  return field.reduce((value, byte) => value * 128 + (byte & 0x7f), 0);
}
