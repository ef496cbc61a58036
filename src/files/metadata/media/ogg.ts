// Reads an Ogg file's tags from its first pages, and its length from its last.
import { head, slice, unlessDamaged, type Bytes } from '../photo/bytes.js';
import { parse } from './parse.js';
import type { Container } from './recording.js';

const PAGE_HEADER = 27;
const PAGE_START = 'OggS\0';
const IS_FIRST = 0x02;
/**
 * How much of the file's end to search: first two pages of the largest size, then more, because a
 * video's sound may end early.
 */
const TAILS = [128 * 1024, 1024 * 1024];

interface Sound {
  serial: number;
  /** Granule positions per second. */
  rate: number;
  skipped: number;
}

export const ogg: Container = {
  matches: (signature) => signature.startsWith(PAGE_START),

  async read(file, recording) {
    recording.duration = await unlessDamaged(() => readDuration(file));
    await parse(file, 'audio/ogg', recording);
  },
};

// Reads the duration from the last page. The parser would read every page to find it.
async function readDuration(file: Bytes): Promise<number | undefined> {
  const sound = pagesIn(await head(file, 4096))
    .map(soundOf)
    .find(Boolean);
  if (!sound) return undefined;
  for (const length of TAILS) {
    const tail = await head(slice(file, Math.max(0, file.size - length)), length);
    const last = pagesIn(tail).findLast(
      (page) => page.readUInt32LE(14) === sound.serial && page.readBigInt64LE(6) >= 0,
    );
    if (last) return (Number(last.readBigInt64LE(6)) - sound.skipped) / sound.rate;
  }
  return undefined;
}

/** Returns a slice from the start of each page to the end of `data`. */
function pagesIn(data: Buffer): Buffer[] {
  const pages: Buffer[] = [];
  let at = data.indexOf(PAGE_START);
  for (
    ;
    at >= 0 && at + PAGE_HEADER <= data.length;
    at = data.indexOf(PAGE_START, at + PAGE_HEADER)
  )
    pages.push(data.subarray(at));
  return pages;
}

function soundOf(page: Buffer): Sound | undefined {
  const packet = page.subarray(PAGE_HEADER + page.readUInt8(26));
  if (!(page.readUInt8(5) & IS_FIRST) || packet.length < 40) return undefined;
  const codec = packet.toString('latin1', 0, 8);
  const sound = (rate: number, skipped = 0) => ({ serial: page.readUInt32LE(14), rate, skipped });
  if (codec === 'OpusHead') return sound(48_000, packet.readUInt16LE(10));
  if (codec.startsWith('\x01vorbis')) return sound(packet.readUInt32LE(12));
  if (codec.startsWith('\x7fFLAC')) return sound(packet.readUIntBE(27, 3) >> 4);
  return codec.startsWith('Speex') ? sound(packet.readUInt32LE(36)) : undefined;
}
