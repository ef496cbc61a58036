// The controls that choose files to upload, and the list of uploads in progress.
import { useRef, useState, type DragEvent, type ReactNode } from 'react';
import { bytes } from '../../../format.js';
import { t } from '../../../l10n.js';
import { Icon } from '../../../parts/icon.js';
import { Section } from '../../../parts/page.js';
import { perform } from '../../../shell/notices.js';
import { useStore } from '../../../store.js';
import { add, cancel, pause, resume, uploads, type Upload } from './queue.js';

export function DropZone({ folder, children }: { folder: string; children: ReactNode }) {
  const input = useRef<HTMLInputElement>(null);
  const [isOver, setOver] = useState(false);

  function over(event: DragEvent): void {
    if (!event.dataTransfer.types.includes('Files')) return;
    event.preventDefault();
    setOver(true);
  }
  function dropped(event: DragEvent): void {
    event.preventDefault();
    setOver(false);
    const items = [...event.dataTransfer.items];
    const files = items.filter((it) => !it.webkitGetAsEntry()?.isDirectory);
    add(
      folder,
      files.flatMap((it) => it.getAsFile() ?? []),
    );
    if (files.length < items.length)
      perform(() =>
        Promise.reject(
          new Error(t('A folder cannot be uploaded here. Drop the files that it holds.')),
        ),
      );
  }

  return (
    <div
      className={isOver ? 'card drop over' : 'card drop'}
      onDragOver={over}
      onDragLeave={() => setOver(false)}
      onDrop={dropped}
    >
      <div className="card-head">
        <p className="muted">{t('Drop files here to upload them.')}</p>
        <button className="primary" onClick={() => input.current?.click()}>
          <Icon name="upload" />
          {t('Upload')}
        </button>
        <input
          ref={input}
          type="file"
          multiple
          hidden
          onChange={({ currentTarget }) => {
            add(folder, [...(currentTarget.files ?? [])]);
            currentTarget.value = '';
          }}
        />
      </div>
      {children}
    </div>
  );
}

export function Uploads() {
  const all = useStore(uploads);
  if (all.length === 0) return null;
  return (
    <Section title={t('Uploads')}>
      <ul className="rows">
        {all.map((upload) => (
          <Row key={upload.path} upload={upload} />
        ))}
      </ul>
    </Section>
  );
}

function Row({ upload }: { upload: Upload }) {
  const { file, state, sent, error } = upload;
  const { name, size } = file;
  const isGoing = state === 'waiting' || state === 'sending';
  const amount = t('{done} of {total}', { done: bytes(sent), total: bytes(size) });
  const status = {
    waiting: t('Waiting'),
    sending: sent < size ? amount : t('Storing…'),
    paused: `${t('Paused')}, ${amount}`,
    taken: t('A file of this name exists already.'),
    failed: error,
  }[state];
  const next = isGoing ? t('Pause') : state === 'taken' ? t('Replace it') : t('Resume');
  // Once every byte is sent, the server assembles the file, which cannot be paused or cancelled.
  const isStoring = state === 'sending' && sent === size;
  return (
    <li className="upload">
      <strong>{name}</strong>
      <progress aria-label={name} value={sent} max={size || 1} />
      <span className={state === 'failed' ? 'bad toned' : 'muted'}>{status}</span>
      <div className="actions">
        <button
          aria-label={`${next}: ${name}`}
          disabled={isStoring}
          onClick={() => (isGoing ? pause : resume)(upload)}
        >
          {next}
        </button>
        <button
          aria-label={`${t('Cancel')}: ${name}`}
          disabled={isStoring}
          onClick={() => void cancel(upload)}
        >
          {t('Cancel')}
        </button>
      </div>
    </li>
  );
}
