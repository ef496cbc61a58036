// A value of a file's metadata, as people read it.
import type { FileInfo } from '../../api/types.js';
import { duration } from '../../format.js';
import { locale } from '../../l10n.js';

type Stored = NonNullable<FileInfo['metadata']>[string];

/** Metadata has no timestamp type, so a time in Unix seconds is recognised by its key. */
export const isTime = (key: string, type: string) =>
  type === 'int' && /[-_.]date(_?time)?$/.test(key);

export function Value({ name, stored: { value, type } }: { name: string; stored: Stored }) {
  if (typeof value === 'string') return value;
  if (typeof value !== 'number')
    return <code>{JSON.stringify(value, null, 1).replace(/\n */g, ' ')}</code>;
  const time = new Date(value * 1000);
  // A photo without a time zone was read as UTC, so only UTC shows the hour that the camera recorded.
  const meaning = isTime(name, type)
    ? time.toLocaleString(locale(), { dateStyle: 'medium', timeStyle: 'long', timeZone: 'UTC' })
    : name === 'media-duration' && duration(value);
  if (!meaning) return String(value);
  return (
    <>
      {meaning} <span className="muted">({value})</span>
    </>
  );
}
