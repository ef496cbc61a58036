// Uploads a file to Dropbox, which shows it only once the last piece has come.
import { z } from 'zod';
import { piecesOf } from '../http/transfer.js';
import { isTagged, type DropboxApi } from './api.js';

// One request may carry 150 MiB, but a piece is held in memory so that it can be sent again.
const PIECE_BYTES = 8 * 2 ** 20;
const started = z.object({ session_id: z.string() });
const stored = z.object({ id: z.string() });

export async function upload(api: DropboxApi, path: string, content: AsyncIterable<Uint8Array>) {
  const commit = { path, mode: 'overwrite', autorename: false, mute: true };
  let session: string | undefined;
  for await (const { bytes, offset, last } of piecesOf(content, PIECE_BYTES)) {
    const cursor = { session_id: session, offset };
    if (last && session === undefined) await api.upload('upload', commit, bytes, stored);
    else if (last) await api.upload('upload_session/finish', { cursor, commit }, bytes, stored);
    else if (session !== undefined) await append(api, cursor, bytes);
    else session = (await api.upload('upload_session/start', {}, bytes, started)).session_id;
  }
}

async function append(api: DropboxApi, cursor: object, bytes: Buffer): Promise<void> {
  try {
    await api.upload('upload_session/append_v2', { cursor }, bytes, z.unknown());
  } catch (error) {
    // A wrong offset means that an earlier try arrived and its reply was lost. If not, `finish`
    // will fail too.
    if (!isTagged(error, 'incorrect_offset')) throw error;
  }
}
