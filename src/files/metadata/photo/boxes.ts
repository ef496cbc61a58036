// Walks the nested boxes that a HEIF or MP4 file is made of.
import { DamagedError, Fields, head, slice, unlessDamaged, type Bytes } from './bytes.js';

export interface Box {
  type: string;
  body: Bytes;
}

const MAX_TABLE = 512 * 1024;

/** The boxes in `parent`, up to the first that is damaged or is of the type `last`. */
export async function readBoxes(parent: Bytes | undefined, last?: string): Promise<Box[]> {
  const boxes: Box[] = [];
  await unlessDamaged(async () => {
    for (let at = 0; parent && at < parent.size;) {
      const header = new Fields(await head(slice(parent, at), 16));
      const short = header.integer(4);
      const type = header.text(4);
      const headerSize = short === 1 ? 16 : 8;
      const size = short === 1 ? header.integer(8) : short || parent.size - at;
      if (size < headerSize) return;
      boxes.push({ type, body: slice(parent, at + headerSize, size - headerSize) });
      if (type === last) return;
      at += size;
    }
  });
  return boxes;
}

export function findBox(boxes: Box[], type: string): Bytes | undefined {
  return boxes.find((box) => box.type === type)?.body;
}

/** The fields of a box that opens with a version and flags. */
export async function readVersioned(
  body: Bytes | undefined,
): Promise<{ version: number; flags: number; fields: Fields }> {
  if (!body) throw new DamagedError();
  const fields = new Fields(await head(body, MAX_TABLE));
  return { version: fields.integer(1), flags: fields.integer(3), fields };
}
