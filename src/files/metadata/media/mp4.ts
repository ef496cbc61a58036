// Reads an MP4 or QuickTime file. It skips the samples and the sample tables, which grow with the
// file's length.
import { findBox, readBoxes, readVersioned, type Box } from '../photo/boxes.js';
import { fromBuffer, head, slice, unlessDamaged, type Bytes } from '../photo/bytes.js';
import type { Size } from '../photo/image.js';
import { parse } from './parse.js';
import { MAX_TAG, type Container } from './recording.js';

const UTF8_TEXT = Buffer.from([0, 0, 0, 1, 0, 0, 0, 0]);

export const mp4: Container = {
  matches: (signature) => /^.{4}(ftyp|moov|mdat|wide|free|skip)/s.test(signature),

  async read(file, recording) {
    const movie = await readBoxes(findBox(await readBoxes(file, 'moov'), 'moov'));
    recording.duration = await unlessDamaged(() => readDuration(file, movie));
    for (const { type, body } of movie)
      if (type === 'trak') recording.size ??= await unlessDamaged(() => readSize(body));
    await parse(fromBuffer(box('ilst', ...(await readItems(movie)))), 'audio/mp4', recording);
  },
};

async function readDuration(file: Bytes, movie: Box[]): Promise<number | undefined> {
  const { version, fields } = await readVersioned(findBox(movie, 'mvhd'));
  const width = version === 1 ? 8 : 4;
  fields.take(2 * width);
  const scale = fields.integer(4);
  const units = fields.integer(width);
  const extension = findBox(movie, 'mvex');
  if (!extension) return units === 2 ** (8 * width) - 1 ? undefined : units / scale;

  // In a fragmented file, the duration in the movie header leaves out the fragments.
  const stated = findBox(await readBoxes(extension), 'mehd');
  if (!stated) return readIndexedDuration(file);
  const whole = await readVersioned(stated);
  return whole.fields.integer(whole.version === 1 ? 8 : 4) / scale;
}

async function readIndexedDuration(file: Bytes): Promise<number | undefined> {
  const { version, fields } = await readVersioned(findBox(await readBoxes(file, 'moof'), 'sidx'));
  fields.take(4);
  const scale = fields.integer(4);
  fields.take(version === 1 ? 18 : 10);
  let bytes = 0;
  let units = 0;
  for (let left = fields.integer(2); left > 0; left--) {
    bytes += fields.integer(4) % 2 ** 31;
    units += fields.integer(4);
    fields.take(4);
  }
  // Trust the index only if it covers nearly the whole file. Some files have a separate index
  // before each fragment.
  return bytes > 0.9 * file.size ? units / scale : undefined;
}

async function readSize(track: Bytes): Promise<Size | undefined> {
  const parts = await readBoxes(track, 'mdia');
  const handler = findBox(await readBoxes(findBox(parts, 'mdia'), 'hdlr'), 'hdlr');
  if ((await handler?.read(8, 4))?.toString('latin1') !== 'vide') return undefined;
  const { version, fields } = await readVersioned(findBox(parts, 'tkhd'));
  fields.take(version === 1 ? 48 : 36);
  const matrix = fields.take(36);
  const width = fields.integer(4) / 2 ** 16;
  const height = fields.integer(4) / 2 ** 16;
  const onItsSide = matrix.readInt32BE(0) === 0 && matrix.readInt32BE(4) !== 0;
  return onItsSide ? { width: height, height: width } : { width, height };
}

/** The small tags, each as an item of an iTunes list. */
async function readItems(movie: Box[]): Promise<Buffer[]> {
  const isSmall = ({ body }: Box) => body.size <= MAX_TAG;
  const items: Buffer[] = [];
  await unlessDamaged(async () => {
    const userData = await readBoxes(findBox(movie, 'udta'));
    // QuickTime's own tags are a length, a language and the text.
    for (const { type, body } of userData.filter(isSmall)) {
      if (!type.startsWith('©') || body.size < 4) continue;
      const text = await head(slice(body, 4), (await body.read(0, 2)).readUInt16BE());
      items.push(box(type, box('data', UTF8_TEXT, text)));
    }
    const meta = findBox(userData, 'meta');
    if (!meta) return;
    const isVersioned = (await meta.read(0, 4)).readUInt32BE() === 0;
    const list = findBox(await readBoxes(slice(meta, isVersioned ? 4 : 0)), 'ilst');
    for (const { type, body } of (await readBoxes(list)).filter(isSmall))
      items.push(box(type, await head(body, MAX_TAG)));
  });
  return items;
}

function box(type: string, ...content: Buffer[]): Buffer {
  const whole = Buffer.concat([Buffer.from(`size${type}`, 'latin1'), ...content]);
  whole.writeUInt32BE(whole.length);
  return whole;
}
