// Walks the directories of a TIFF structure, which is both a file format and the layout of EXIF.
import { DamagedError, Fields, head, slice, unlessDamaged, type Bytes } from './bytes.js';
import type { Format } from './image.js';

export interface Entry {
  tag: number;
  type: number;
  count: number;
  value: Bytes;
}

export type Directory = Map<number, Entry>;

const SIGNATURE = /II[*+]\0|MM\0[*+]/;
/** The bytes in one value of each type, by the type's number. */
const TYPE_SIZES = [0, 1, 1, 2, 4, 8, 1, 1, 2, 4, 8, 4, 8, 4, 0, 0, 8, 8, 8];
const INTEGER_TYPES = [1, 3, 4, 8, 9, 13, 16, 18];
const MAX_ENTRIES = 1024;
const TAGS = { subfileType: 0xfe, width: 0x100, height: 0x101 };
const IS_PREVIEW = 1;

export class Tiff {
  /** Passes over what containers put before the structure, such as the word "Exif". */
  static async open(bytes: Bytes): Promise<Tiff> {
    const start = (await head(bytes, 64)).toString('latin1').search(SIGNATURE);
    if (start < 0) throw new DamagedError();
    const header = await bytes.read(start, 4);
    return new Tiff(slice(bytes, start), header[0] === 0x49, header.includes('+') ? 8 : 4);
  }

  private constructor(
    private readonly bytes: Bytes,
    readonly littleEndian: boolean,
    /** The bytes in an offset, which are 8 in BigTIFF. */
    private readonly word: number,
  ) {}

  async firstDirectory(): Promise<Directory> {
    return this.directoryAt(await this.#integerAt(this.bytes, this.word, this.word));
  }

  /** Empty if it is missing or damaged. Entries that cannot be sound are left out. */
  async directoryAt(offset: number | undefined): Promise<Directory> {
    const entries = offset ? await unlessDamaged(() => this.#entriesAt(offset)) : undefined;
    // If a tag is repeated, the first one wins: a wrong entry count makes the data after the
    // directory look like entries.
    return new Map(entries?.reverse().map((entry) => [entry.tag, entry]));
  }

  async integer(entry: Entry | undefined): Promise<number | undefined> {
    if (!entry || !INTEGER_TYPES.includes(entry.type)) return undefined;
    return unlessDamaged(() => this.#integerAt(entry.value, 0, entry.value.size / entry.count));
  }

  async #entriesAt(offset: number): Promise<Entry[]> {
    const { bytes, word, littleEndian } = this;
    const [countSize, entrySize] = word === 8 ? [8, 20] : [2, 12];
    const claimed = await this.#integerAt(bytes, offset, countSize);
    const start = offset + countSize;
    const table = await head(slice(bytes, start), Math.min(claimed, MAX_ENTRIES) * entrySize);
    const entries: Entry[] = [];
    for (let at = 0; at + entrySize <= table.length; at += entrySize) {
      const fields = new Fields(table.subarray(at), littleEndian);
      const tag = fields.integer(2);
      const type = fields.integer(2);
      const count = fields.integer(word);
      const length = (TYPE_SIZES[type] ?? 0) * count;
      const place = length <= word ? start + at + 4 + word : fields.integer(word);
      if (length > 0 && place + length <= bytes.size)
        entries.push({ tag, type, count, value: slice(bytes, place, length) });
    }
    return entries;
  }

  async #integerAt(bytes: Bytes, offset: number, length: number): Promise<number> {
    return new Fields(await bytes.read(offset, length), this.littleEndian).integer(length);
  }
}

export const tiff: Format = {
  matches: (signature) => signature.search(SIGNATURE) === 0,

  async read(file, image) {
    image.exif = file;
    const structure = await Tiff.open(file);
    const directory = await structure.firstDirectory();
    const integer = async (tag: number) => (await structure.integer(directory.get(tag))) ?? 0;
    // Cameras' raw files are TIFF too, and open with a thumbnail whose size is not the photo's.
    if ((await integer(TAGS.subfileType)) & IS_PREVIEW) return;
    image.size = { width: await integer(TAGS.width), height: await integer(TAGS.height) };
  },
};
