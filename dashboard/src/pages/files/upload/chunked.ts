// Sends one file in chunks, leaving out those that the server has from an earlier try.
import { dav, davUrl, fileUrl } from '../../../api/dav.js';

export interface Parcel {
  file: File;
  /** /USER/files/... */
  path: string;
}

const CHUNK_BYTES = 10 * 1024 * 1024;
const MAX_CHUNKS = 10_000;

/** Derived from the file and its destination, so that choosing it again after a reload resumes it. */
function uploadUrlOf({ file, path }: Parcel): string {
  let hash = 0xcbf29ce484222325n;
  for (const byte of new TextEncoder().encode(path))
    hash = BigInt.asUintN(64, (hash ^ BigInt(byte)) * 0x100000001b3n);
  return davUrl(
    'uploads',
    path.split('/')[1] ?? '',
    `web-${hash.toString(16)}-${file.size}-${file.lastModified}`,
  );
}

export async function send(
  parcel: Parcel,
  {
    signal,
    overwrite,
    onProgress,
  }: { signal: AbortSignal; overwrite: boolean; onProgress: (sent: number) => void },
): Promise<void> {
  const { file, path } = parcel;
  const url = uploadUrlOf(parcel);
  const headers = { destination: fileUrl(path), 'oc-total-length': String(file.size) };
  const stored = await storedChunks(url, signal);
  const size = Math.max(CHUNK_BYTES, Math.ceil(file.size / MAX_CHUNKS));
  if (!stored.has('')) await dav('MKCOL', url, { headers, signal });
  for (let start = 0, number = 1; start < file.size; start += size, number++) {
    const body = file.slice(start, start + size);
    if (stored.get(String(number)) !== body.size)
      await dav('PUT', `${url}/${number}`, {
        body,
        headers,
        signal,
        onProgress: (sent) => onProgress(start + sent),
      });
    onProgress(start + body.size);
  }
  await dav('MOVE', `${url}/.file`, {
    headers: {
      ...headers,
      overwrite: overwrite ? 'T' : 'F',
      'x-oc-mtime': String(Math.floor(file.lastModified / 1000)),
    },
  });
}

/** The sizes of the chunks on the server, by name. The empty name is the upload's own folder. */
async function storedChunks(url: string, signal: AbortSignal): Promise<Map<string, number>> {
  const responsesOf = async (at: string) => [
    ...((await dav('PROPFIND', at, { signal }))?.querySelectorAll('response') ?? []),
  ];
  const hrefOf = (response: Element) => response.querySelector('href')?.textContent ?? '';
  const all = await responsesOf(url.replace(/[^/]*$/, ''));
  if (!all.some((it) => hrefOf(it).endsWith(`${url.replace(/.*\//, '/')}/`))) return new Map();
  return new Map(
    (await responsesOf(url)).map((it) => [
      hrefOf(it).replace(/.*\//, ''),
      Number(it.querySelector('getcontentlength')?.textContent),
    ]),
  );
}

/** If this fails, the server removes the chunks after a day. */
export async function discard(parcel: Parcel): Promise<void> {
  await dav('DELETE', uploadUrlOf(parcel)).catch(() => undefined);
}
