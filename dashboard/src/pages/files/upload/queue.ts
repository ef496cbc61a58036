// The upload queue of this tab. It sends one file at a time, and continues on other pages.
import { refresh } from '../../../api/live.js';
import { ApiError, messageOf } from '../../../api/request.js';
import { t } from '../../../l10n.js';
import { announce } from '../../../shell/notices.js';
import { createStore } from '../../../store.js';
import { discard, send, type Parcel } from './chunked.js';

export interface Upload extends Parcel {
  /** `taken`: a file of that name exists. */
  state: 'waiting' | 'sending' | 'paused' | 'taken' | 'failed';
  sent: number;
  overwrite: boolean;
  error?: string;
}

export const uploads = createStore<Upload[]>([]);
let current: { path: string; controller: AbortController; ended: Promise<void> } | undefined;

window.addEventListener('beforeunload', (event) => {
  if (current) event.preventDefault();
});

function change(path: string, changes: Partial<Upload>): void {
  uploads.set(uploads.get().map((it) => (it.path === path ? { ...it, ...changes } : it)));
}

const drop = (path: string) => uploads.set(uploads.get().filter((it) => it.path !== path));

/** `folder` is /USER/files/... */
export function add(folder: string, files: File[]): void {
  const added = new Map(files.map((file) => [`${folder}/${file.name}`, file]));
  if (current) added.delete(current.path);
  uploads.set([
    ...uploads.get().filter(({ path }) => !added.has(path)),
    ...[...added].map(([path, file]): Upload => ({
      path,
      file,
      state: 'waiting',
      sent: 0,
      overwrite: false,
    })),
  ]);
  startNext();
}

export function pause({ path }: Upload): void {
  change(path, { state: 'paused' });
  if (current?.path === path) current.controller.abort();
}

export function resume({ path, state, overwrite }: Upload): void {
  change(path, { state: 'waiting', overwrite: overwrite || state === 'taken', error: undefined });
  startNext();
}

export async function cancel(upload: Upload): Promise<void> {
  pause(upload);
  if (current?.path === upload.path) await current.ended;
  await discard(upload);
  drop(upload.path);
}

function startNext(): void {
  const upload = uploads.get().find(({ state }) => state === 'waiting');
  if (current || !upload) return;
  const controller = new AbortController();
  const ended = run(upload, controller.signal).finally(() => {
    current = undefined;
    startNext();
  });
  current = { path: upload.path, controller, ended };
}

async function run(upload: Upload, signal: AbortSignal): Promise<void> {
  const { path, file, overwrite } = upload;
  change(path, { state: 'sending' });
  try {
    await send(upload, { signal, overwrite, onProgress: (sent) => change(path, { sent }) });
    drop(path);
    announce(t('{name} was uploaded.', { name: file.name }));
    refresh();
  } catch (error) {
    if (signal.aborted) return;
    const isTaken = error instanceof ApiError && error.status === 412;
    change(path, isTaken ? { state: 'taken' } : { state: 'failed', error: messageOf(error) });
  }
}
