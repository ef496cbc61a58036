// Makes the FileInfo of a row of the index.
import type { FileInfoWith } from './file-info-shape.js';
import { nameOf } from '../storage/paths.js';
import type { FileRow } from './index/rows.js';
import type { FileMetadata } from './metadata/values.js';
import type { Mount } from './mounts/rule.js';

export type FileInfo = FileInfoWith<FileMetadata>;

export const UPDATE = 2;
const READ = 1;
const CREATE = 4;
const DELETE = 8;

export type Shown = Pick<FileRow, 'id' | 'type' | 'size' | 'mime' | 'etag' | 'mtime'>;

export function toFileInfo(row: Shown, path: string, mount: Mount): FileInfo {
  const changes =
    UPDATE | (row.type === 'directory' ? CREATE : 0) | (path === mount.mountPoint ? 0 : DELETE);
  return {
    version: '1.0',
    fileid: row.id,
    path,
    basename: nameOf(path),
    type: row.type,
    size: row.size,
    mime: row.mime,
    etag: row.etag.replaceAll('-', ''),
    lastmod: row.mtime,
    permissions: READ | (mount.readOnly ? 0 : changes),
  };
}
