// Reads the few EXIF tags that the photo keys are made of, each on its own.
//
// exifr needs its input in one piece, and drops a whole directory for one bad entry. So the wanted
// entries are fetched and checked here, and it decodes a small directory that holds only those.
import exifr from 'exifr';
import { head, unlessDamaged, type Bytes } from './bytes.js';
import { Tiff, type Directory } from './tiff.js';

const PHOTO_TAGS = { model: 0x110, orientation: 0x112, takenAt: 0x9003, offset: 0x9011 };
const GPS_TAGS = {
  latitudeRef: 1,
  latitude: 2,
  longitudeRef: 3,
  longitude: 4,
  altitudeRef: 5,
  altitude: 6,
  gpsStatus: 9,
};
const POINTERS = { exif: 0x8769, gps: 0x8825 };

/** Text values are raw bytes, because no tag says how they are encoded. */
export type Tags = Partial<Record<keyof typeof PHOTO_TAGS | keyof typeof GPS_TAGS, number[]>>;

interface Value {
  name: string;
  type: number;
  count: number;
  data: Buffer;
}

const TYPES = { byte: 1, ascii: 2, last: 12 };
const MAX_VALUE_BYTES = 256;

export async function readTags(exif: Bytes): Promise<Tags> {
  const tiff = await Tiff.open(exif);
  const main = await tiff.firstDirectory();
  const follow = async (tag: number) => tiff.directoryAt(await tiff.integer(main.get(tag)));
  // Merge the main and the EXIF directory, because writers disagree on which tags belong in which.
  const photo = new Map([...(await follow(POINTERS.exif)), ...main]);
  const values = [
    ...(await fetchValues(photo, PHOTO_TAGS)),
    ...(await fetchValues(await follow(POINTERS.gps), GPS_TAGS)),
  ];
  return values.length > 0 ? decode(values, tiff.littleEndian) : {};
}

async function fetchValues(directory: Directory, tags: Record<string, number>): Promise<Value[]> {
  const values: Value[] = [];
  for (const [name, tag] of Object.entries(tags)) {
    const entry = directory.get(tag);
    if (!entry || entry.type > TYPES.last) continue;
    const data = await unlessDamaged(() => head(entry.value, MAX_VALUE_BYTES));
    const type = entry.type === TYPES.ascii ? TYPES.byte : entry.type;
    if (data)
      values.push({ name, type, count: data.length / (entry.value.size / entry.count), data });
  }
  return values;
}

async function decode(values: Value[], littleEndian: boolean): Promise<Tags> {
  const decoded = (await exifr.parse(pack(values, littleEndian), {
    exif: false,
    gps: false,
    translateKeys: false,
    translateValues: false,
    reviveValues: false,
  })) as Record<number, number | ArrayLike<number>> | undefined;
  return Object.fromEntries(
    values.map(({ name }, index) => {
      const value = decoded?.[index + 1] ?? [];
      return [name, typeof value === 'number' ? [value] : Array.from(value)];
    }),
  );
}

/** A TIFF structure of one directory, whose tags are numbered from 1. */
function pack(values: Value[], littleEndian: boolean): Uint8Array {
  let free = 8 + 2 + values.length * 12 + 4;
  const packed = new Uint8Array(free + values.length * MAX_VALUE_BYTES);
  const view = new DataView(packed.buffer);
  packed.set(Buffer.from(littleEndian ? 'II*\0' : 'MM\0*'));
  view.setUint32(4, 8, littleEndian);
  view.setUint16(8, values.length, littleEndian);
  for (const [index, { type, count, data }] of values.entries()) {
    const at = 10 + index * 12;
    view.setUint16(at, index + 1, littleEndian);
    view.setUint16(at + 2, type, littleEndian);
    view.setUint32(at + 4, count, littleEndian);
    if (data.length > 4) view.setUint32(at + 8, free, littleEndian);
    packed.set(data, data.length > 4 ? free : at + 8);
    free += data.length;
  }
  return packed;
}
