// Reads a Matroska or WebM file by its table of contents, past its clusters and attachments.
import {
  concat,
  DamagedError,
  Fields,
  fromBuffer,
  head,
  slice,
  unlessDamaged,
  type Bytes,
} from '../photo/bytes.js';
import { parse } from './parse.js';
import type { Container, Recording } from './recording.js';

const SEGMENT = 0x18538067;
const CLUSTER = 0x1f43b675;
const SEEK_HEAD = 0x114d9b74;
const SEEK_ID = 0x53ab;
const SEEK_POSITION = 0x53ac;
const INFO = 0x1549a966;
const TRACKS = 0x1654ae6b;
const TAGS = 0x1254c367;
const WANTED = [SEEK_HEAD, INFO, TRACKS, TAGS];
const MAX_SECTION = 1024 * 1024;
const MAX_SECTIONS = 16;

interface Element {
  id: number;
  at: number;
  /** The element including its header. */
  whole: Bytes;
  body: Bytes;
}

export const matroska: Container = {
  matches: (signature) => signature.startsWith('\x1a\x45\xdf\xa3'),

  async read(file, recording) {
    const segment = (await readElements(file, SEGMENT)).find(({ id }) => id === SEGMENT);
    if (!segment) return;
    const sections = await findSections(segment.body);
    for (const id of [INFO, TRACKS, TAGS])
      for (const section of sections) if (section.id === id) await readSection(section, recording);
  },
};

async function findSections(segment: Bytes): Promise<Element[]> {
  const sections = (await readElements(segment, CLUSTER)).filter(({ id }) => WANTED.includes(id));
  // The loop appends to `sections`, because one seek table can point to another.
  for (const table of sections) {
    if (table.id !== SEEK_HEAD) continue;
    for (const entry of await readElements(table.body)) {
      await unlessDamaged(async () => {
        const fields = await readElements(entry.body);
        if (!WANTED.includes(await integerOf(fields, SEEK_ID))) return;
        const at = await integerOf(fields, SEEK_POSITION);
        if (sections.length < MAX_SECTIONS && !sections.some((it) => it.at === at))
          sections.push(await readElement(segment, at));
      });
    }
  }
  return sections.slice(0, MAX_SECTIONS).filter(({ whole }) => whole.size <= MAX_SECTION);
}

/** Each section is parsed as a separate file, so that damage in one does not affect the others. */
async function readSection({ whole }: Element, recording: Recording): Promise<void> {
  const header = Buffer.from('185380670100000000000000', 'hex');
  header.writeUInt32BE(whole.size, 8);
  const digest = concat([fromBuffer(header), whole]);
  const { format, native } = await parse(digest, 'video/webm', recording);
  recording.duration ??= format?.duration;

  const video = format?.trackInfo.find((track) => track.video)?.video;
  const { pixelWidth: width = 0, pixelHeight: height = 0 } = video ?? {};
  // The display size may be only an aspect ratio, such as 16 by 9, so the width is computed from
  // it.
  const ratio = (video?.displayWidth ?? width) / (video?.displayHeight ?? height);
  if (video) recording.size ??= { width: height * ratio, height };

  // Reads tags by the names that FFmpeg writes, which the parser does not map.
  const text = (name: string) =>
    native?.matroska
      ?.filter(({ id }) => id.toUpperCase().endsWith(`:${name}`))
      .map(({ value }) => value)
      .find((value) => typeof value === 'string');
  const date = text('DATE') ?? text('DATE_RELEASED');
  recording.album ??= text('ALBUM');
  if (date) recording.year ??= Number.parseInt(date);
}

/** The elements in `parent`, up to the first that is damaged or has the id `last`. */
async function readElements(parent: Bytes, last?: number): Promise<Element[]> {
  const elements: Element[] = [];
  await unlessDamaged(async () => {
    for (let at = 0; at < parent.size;) {
      const element = await readElement(parent, at);
      elements.push(element);
      if (element.id === last) return;
      at += element.whole.size;
    }
  });
  return elements;
}

async function readElement(parent: Bytes, at: number): Promise<Element> {
  const header = await head(slice(parent, at), 12);
  const widthAt = (index: number) => Math.clz32(header[index] ?? 0) - 23;
  const idWidth = widthAt(0);
  const sizeWidth = widthAt(idWidth);
  if (idWidth > 4 || sizeWidth > 8) throw new DamagedError();
  const fields = new Fields(header);
  const id = fields.integer(idWidth);
  const high = fields.integer(1) & (0xff >> sizeWidth);
  const stated = high * 256 ** (sizeWidth - 1) + fields.integer(sizeWidth - 1);
  // A streamed recording marks an unknown size by setting all of its bits.
  const size = stated >= 2 ** (7 * sizeWidth) - 1 ? Infinity : stated;
  const whole = slice(parent, at, idWidth + sizeWidth + size);
  return { id, at, whole, body: slice(whole, idWidth + sizeWidth) };
}

async function integerOf(elements: Element[], id: number): Promise<number> {
  const body = elements.find((it) => it.id === id)?.body;
  if (!body) throw new DamagedError();
  return new Fields(await head(body, 8)).integer(body.size);
}
