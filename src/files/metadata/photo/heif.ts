// Finds the size and the EXIF block of the primary image in a HEIF file, such as a phone's HEIC.
import { findBox, readBoxes, readVersioned, type Box } from './boxes.js';
import { concat, DamagedError, Fields, head, slice, unlessDamaged, type Bytes } from './bytes.js';
import type { Format, Size } from './image.js';

const MAX_EXTENTS = 256;

export const heif: Format = {
  matches: (signature) => signature.startsWith('ftyp', 4),

  async read(file, image) {
    const metaBox = findBox(await readBoxes(file, 'meta'), 'meta');
    const meta = await readBoxes(metaBox && slice(metaBox, 4));
    const { version, fields } = await readVersioned(findBox(meta, 'pitm'));
    const primary = fields.integer(version === 0 ? 2 : 4);
    image.upright = true;
    image.size = await unlessDamaged(async () => displayedSize(await propertiesOf(meta, primary)));
    const item = await findExifItem(meta, primary);
    if (item === undefined) return;
    const content = await contentOf(file, meta, item);
    // The item opens with the length of a prefix, which some writers get wrong or leave out.
    const prefix = (await content.read(0, 4)).readUInt32BE();
    image.exif = prefix > 32 && prefix < content.size ? slice(content, 4 + prefix) : content;
  },
};

async function propertiesOf(meta: Box[], item: number): Promise<Box[]> {
  const boxes = await readBoxes(findBox(meta, 'iprp'));
  const all = await readBoxes(findBox(boxes, 'ipco'));
  for (const { body } of boxes.filter(({ type }) => type === 'ipma')) {
    const { version, flags, fields } = await readVersioned(body);
    const [indexSize, mask] = flags & 1 ? [2, 0x7fff] : [1, 0x7f];
    for (let left = fields.integer(4); left > 0; left--) {
      const id = fields.integer(version === 0 ? 2 : 4);
      const indexes = Array.from({ length: fields.integer(1) }, () => fields.integer(indexSize));
      if (id === item) return indexes.flatMap((index) => all[(index & mask) - 1] ?? []);
    }
  }
  return [];
}

// Applies cropping and rotation, in the order in which the item lists them.
async function displayedSize(properties: Box[]): Promise<Size> {
  const { fields } = await readVersioned(findBox(properties, 'ispe'));
  let width = fields.integer(4);
  let height = fields.integer(4);
  for (const { type, body } of properties) {
    if (type === 'irot' && (await body.read(0, 1)).readUInt8() % 2 === 1) {
      [width, height] = [height, width];
    } else if (type === 'clap') {
      const crop = new Fields(await body.read(0, 16));
      const side = (): number => Math.round(crop.integer(4) / crop.integer(4));
      const across = side();
      const down = side();
      if (across > 0 && across <= width && down > 0 && down <= height)
        [width, height] = [across, down];
    }
  }
  return { width, height };
}

/**
 * Finds the primary image's EXIF item. A file with several images can have one for each, which
 * refers to its image.
 */
async function findExifItem(meta: Box[], primary: number): Promise<number | undefined> {
  const items: number[] = [];
  const { children } = await readList(findBox(meta, 'iinf'), (version) => (version === 0 ? 2 : 4));
  for (const { body } of children) {
    const fields = new Fields(await head(body, 16));
    const version = fields.integer(4) >>> 24;
    if (version < 2) continue;
    const id = fields.integer(version === 2 ? 2 : 4);
    if (fields.text(6).endsWith('Exif')) items.push(id);
  }
  const subjects = await unlessDamaged(() => readSubjects(meta));
  return (
    items.find((id) => subjects?.get(id)?.includes(primary)) ??
    (items.length === 1 ? items[0] : items.find((id) => !subjects?.has(id)))
  );
}

async function readSubjects(meta: Box[]): Promise<Map<number, number[]>> {
  const { version, children } = await readList(findBox(meta, 'iref'), () => 0);
  const idSize = version === 0 ? 2 : 4;
  const subjects = new Map<number, number[]>();
  for (const { body } of children.filter(({ type }) => type === 'cdsc')) {
    const fields = new Fields(await head(body, 4096));
    const from = fields.integer(idSize);
    const to = Array.from({ length: fields.integer(2) }, () => fields.integer(idSize));
    subjects.set(from, to);
  }
  return subjects;
}

/** Reads a container box whose children follow a version and, in some boxes, a count. */
async function readList(
  body: Bytes | undefined,
  countSize: (version: number) => number,
): Promise<{ version: number; children: Box[] }> {
  if (!body) throw new DamagedError();
  const version = (await body.read(0, 1)).readUInt8();
  return { version, children: await readBoxes(slice(body, 4 + countSize(version))) };
}

async function contentOf(file: Bytes, meta: Box[], item: number): Promise<Bytes> {
  const { version, fields } = await readVersioned(findBox(meta, 'iloc'));
  const sizes = fields.integer(2);
  const offsetSize = sizes >> 12;
  const lengthSize = (sizes >> 8) & 15;
  const baseSize = (sizes >> 4) & 15;
  const indexSize = version > 0 ? sizes & 15 : 0;
  const idSize = version < 2 ? 2 : 4;
  for (let left = fields.integer(idSize); left > 0; left--) {
    const id = fields.integer(idSize);
    const method = version > 0 ? fields.integer(2) & 15 : 0;
    const inOtherFile = fields.integer(2) !== 0;
    const base = fields.integer(baseSize);
    const count = fields.integer(2);
    const extents = new Fields(fields.take(count * (indexSize + offsetSize + lengthSize)));
    if (id !== item) continue;
    const holder = [file, findBox(meta, 'idat')][method];
    if (!holder || inOtherFile) break;
    const parts = Array.from({ length: Math.min(count, MAX_EXTENTS) }, () => {
      extents.take(indexSize);
      const offset = extents.integer(offsetSize);
      return slice(holder, base + offset, extents.integer(lengthSize) || Infinity);
    });
    return concat(parts);
  }
  throw new DamagedError();
}
