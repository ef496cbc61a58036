// Reads the metadata of audio or video from a few ranges of its file.
import { isUtf8 } from 'node:buffer';
import { head, openBytes, unlessDamaged, type Bytes, type Source } from '../photo/bytes.js';
import { splitId3 } from './id3.js';
import { matroska } from './matroska.js';
import { mp4 } from './mp4.js';
import { readMpeg } from './mpeg.js';
import { ogg } from './ogg.js';
import { parse } from './parse.js';
import type { Container, Recording } from './recording.js';

const FETCH = 32 * 1024;
const MAX_SECONDS = 366 * 86_400;
const MAX_SIDE = 65_535;
/** Even at four bytes per character, a text of this length is short enough to be indexed. */
const MAX_CHARACTERS = 250;

/**
 * A container that is given to the parser whole, because the parser already skips its large parts.
 */
const parsedWhole = (pattern: RegExp, mimeType: string): Container => ({
  matches: (signature) => pattern.test(signature),
  async read(file, recording) {
    recording.duration = (await parse(file, mimeType, recording)).format?.duration;
  },
});

const CONTAINERS = [
  mp4,
  matroska,
  ogg,
  parsedWhole(/^fLaC/, 'audio/flac'),
  parsedWhole(/^RIFF.{4}WAVE/s, 'audio/wav'),
];

/** Returns the valid keys, even for a damaged file. It throws only if `source` throws. */
export async function readMedia(source: Source): Promise<Record<string, unknown>> {
  const recording: Recording = {};
  await unlessDamaged(() => readContainer(openBytes(source, FETCH), recording));
  const [width, height] = [recording.size?.width, recording.size?.height].map((side) =>
    within(side, 1, MAX_SIDE),
  );
  const metadata = {
    'media-duration': within(recording.duration, 0.001, MAX_SECONDS, 3),
    'media-size': width && height && { width, height },
    'media-title': text(recording.title),
    'media-artist': text(recording.artist),
    'media-album': text(recording.album),
    'media-genre': text(recording.genre),
    'media-year': within(recording.year, 1000, 9999),
    'media-track': within(recording.track, 1, 9999),
  };
  return Object.fromEntries(Object.entries(metadata).filter(([, value]) => value !== undefined));
}

async function readContainer(file: Bytes, recording: Recording): Promise<void> {
  const { tags, rest } = await splitId3(file);
  const signature = (await head(rest, 16)).toString('latin1');
  const container = CONTAINERS.find((it) => it.matches(signature));
  if (!container) return readMpeg(tags, rest, recording);
  await container.read(rest, recording);
  if (tags.size > 0) await parse(tags, 'audio/mpeg', recording);
}

function within(value: unknown, least: number, most: number, places = 0): number | undefined {
  const isSound = typeof value === 'number' && value >= least && value <= most;
  return isSound ? Number(value.toFixed(places)) : undefined;
}

/** The parser's types do not hold for a damaged tag, which may give a number or bytes. */
function text(value: unknown): string | undefined {
  if (typeof value !== 'string') return undefined;
  // Many programs write UTF-8 where the format prescribes Latin-1.
  const bytes = Buffer.from(value, 'latin1');
  const meant = bytes.toString('latin1') === value && isUtf8(bytes) ? bytes.toString() : value;
  const line = meant.replace(/\p{Cc}+/gu, ' ').trim();
  const short = Array.from(line.slice(0, 2 * MAX_CHARACTERS)).slice(0, MAX_CHARACTERS);
  return short.join('').toWellFormed().trim() || undefined;
}
