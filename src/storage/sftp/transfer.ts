// Transfers a file over SFTP. Requests are pipelined, so that latency costs little.
import { StorageError, type Range } from '../driver.js';
import { UnsupportedError, type Session } from './session.js';
import type { Attributes } from './tree.js';

// The most that every server takes in one request.
const PIECE = 31_000;
const PIECES_AT_ONCE = 64;

export async function* download(session: Session, place: string, range?: Range) {
  const handle = await session.request<Buffer>((sftp, done) => sftp.open(place, 'r', done));
  const ahead: Promise<Buffer>[] = [];
  try {
    const { size } = await session.request<Attributes>((sftp, done) => sftp.fstat(handle, done));
    if (size === undefined) throw new StorageError('other', 'the server gives no size for it');
    const end = range ? Math.min(size, range.start + range.length) : size;
    for (let at = range?.start ?? 0; ;) {
      for (; at < end && ahead.length < PIECES_AT_ONCE; at += PIECE)
        ahead.push(heardLater(readPiece(session, handle, at, Math.min(PIECE, end - at))));
      const next = ahead.shift();
      if (!next) return;
      yield await next;
    }
  } finally {
    await Promise.allSettled(ahead);
    session.request((sftp, done) => sftp.close(handle, done)).catch(() => undefined);
  }
}

/** Creates a file that must not exist. */
export async function upload(
  session: Session,
  place: string,
  content: AsyncIterable<Uint8Array>,
  mode = 0o666,
): Promise<void> {
  const handle = await session.request<Buffer>((sftp, done) =>
    sftp.open(place, 'wx', { mode: mode & 0o777 }, done),
  );
  const close = () => session.request((sftp, done) => sftp.close(handle, done));
  const sent: Promise<void>[] = [];
  try {
    let at = 0;
    for await (const chunk of content) {
      for (let from = 0; from < chunk.length; from += PIECE) {
        const piece = Buffer.from(chunk.subarray(from, from + PIECE));
        const writing = session.request((sftp, done) =>
          sftp.write(handle, piece, 0, piece.length, at, done),
        );
        at += piece.length;
        if (sent.push(heardLater(writing)) >= PIECES_AT_ONCE) await sent.shift();
      }
    }
    await Promise.all(sent);
    await session
      .request((sftp, done) => sftp.ext_openssh_fsync(handle, (error) => done(error)))
      .catch((error: unknown) => {
        if (!(error instanceof UnsupportedError)) throw error;
      });
  } catch (error) {
    await Promise.allSettled(sent);
    await close().catch(() => undefined);
    throw error;
  }
  await close();
}

async function readPiece(session: Session, handle: Buffer, at: number, length: number) {
  const piece = Buffer.allocUnsafe(length);
  for (let filled = 0; filled < length;) {
    const bytes = await session.request<number>((sftp, done) =>
      sftp.read(handle, piece, filled, length - filled, at + filled, done),
    );
    if (!bytes) throw new StorageError('other', 'it became shorter while it was read');
    filled += bytes;
  }
  return piece;
}

/** Prevents an unhandled rejection while the promise waits to be awaited in order. */
function heardLater<Result>(work: Promise<Result>): Promise<Result> {
  work.catch(() => undefined);
  return work;
}
