// Reads small ranges of a file that may be huge or damaged. A budget on reads stops any endless
// loop.

export interface Source {
  size: number;
  read(start: number, length: number): Promise<Buffer>;
}

/** A file, or a part of one. */
export interface Bytes {
  size: number;
  /** Exactly `length` bytes, or a DamagedError. */
  read(start: number, length: number): Promise<Buffer>;
}

/** The content is at fault, so trying again would not help. */
export class DamagedError extends Error {}

/**
 * Large enough for all the metadata of most photos, so that they cost one request to a remote
 * storage.
 */
const FIRST_FETCH = 64 * 1024;
const LATER_FETCH = 4 * 1024;
const BUDGET = { reads: 20_000, fetches: 256, bytes: 4 * 1024 * 1024 };

/** Gives undefined where the content is damaged. Errors of the source pass through. */
export async function unlessDamaged<Value>(work: () => Promise<Value>): Promise<Value | undefined> {
  try {
    return await work();
  } catch (error) {
    if (error instanceof DamagedError) return undefined;
    throw error;
  }
}

/**
 * Opens a file for cached reads. Call `renewBudget` between stages, so that a loop in one stage
 * cannot use up the next one's budget.
 */
export function openBytes(
  source: Source,
  laterFetch = LATER_FETCH,
): Bytes & { renewBudget(): void } {
  const fetched: { start: number; data: Buffer }[] = [];
  let left = { ...BUDGET };

  async function fetch(start: number, needed: number): Promise<Buffer> {
    const usual = start === 0 ? FIRST_FETCH : laterFetch;
    const length = Math.min(Math.max(needed, usual), source.size - start);
    if (left.fetches === 0 || length > left.bytes) throw new DamagedError();
    left.fetches -= 1;
    left.bytes -= length;
    const data = await source.read(start, length);
    fetched.unshift({ start, data });
    if (data.length < needed) throw new DamagedError();
    return data.subarray(0, needed);
  }

  const file = bounded(source.size, async (start, length) => {
    if (--left.reads < 0) throw new DamagedError();
    const hit = fetched.find(
      (at) => at.start <= start && start + length <= at.start + at.data.length,
    );
    return (
      hit?.data.subarray(start - hit.start, start - hit.start + length) ?? fetch(start, length)
    );
  });
  return { ...file, renewBudget: () => void (left = { ...BUDGET }) };
}

/** A slice that would pass the end is truncated, because its beginning may still be valid. */
export function slice(whole: Bytes, from: number, length = Infinity): Bytes {
  const size = Math.max(0, Math.min(length, whole.size - from));
  return bounded(size, (start, count) => whole.read(from + start, count));
}

export function concat(parts: Bytes[]): Bytes {
  const size = parts.reduce((sum, part) => sum + part.size, 0);
  return bounded(size, async (start, length) => {
    const pieces: Buffer[] = [];
    let at = 0;
    for (const part of parts) {
      const from = Math.max(start - at, 0);
      const to = Math.min(start + length - at, part.size);
      if (from < to) pieces.push(await part.read(from, to - from));
      at += part.size;
    }
    return Buffer.concat(pieces);
  });
}

export function fromBuffer(data: Buffer): Bytes {
  return bounded(data.length, (start, length) =>
    Promise.resolve(data.subarray(start, start + length)),
  );
}

/** The first `length` bytes, or all if there are fewer. */
export function head(bytes: Bytes, length: number): Promise<Buffer> {
  return bytes.read(0, Math.min(length, bytes.size));
}

function bounded(size: number, read: Bytes['read']): Bytes {
  return {
    size,
    async read(start, length) {
      if (!(start >= 0 && length >= 0 && start + length <= size)) throw new DamagedError();
      return length === 0 ? Buffer.alloc(0) : read(start, length);
    },
  };
}

/** Takes the fields of a record one after another. */
export class Fields {
  #at = 0;
  readonly #data: Buffer;
  readonly #littleEndian: boolean;

  constructor(data: Buffer, littleEndian = false) {
    this.#data = data;
    this.#littleEndian = littleEndian;
  }

  take(length: number): Buffer {
    if (this.#at + length > this.#data.length) throw new DamagedError();
    return this.#data.subarray(this.#at, (this.#at += length));
  }

  /** Reads an unsigned integer of `length` bytes. A length of zero returns 0. */
  integer(length: number): number {
    const append = (value: number, byte: number): number => value * 256 + byte;
    const bytes = this.take(length);
    return this.#littleEndian ? bytes.reduceRight(append, 0) : bytes.reduce(append, 0);
  }

  text(length: number): string {
    return this.take(length).toString('latin1');
  }
}
