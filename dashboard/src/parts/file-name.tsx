// The name of a file or a folder, with its icon and any further details.
import type { ReactNode } from 'react';
import type { FileInfo } from '../api/types.js';
import { Icon } from './icon.js';

export const nameOf = (path: string) => path.slice(path.lastIndexOf('/') + 1);

export const folderOf = (path: string) => path.slice(0, path.lastIndexOf('/'));

export function FileName({ type, children }: { type: FileInfo['type']; children: ReactNode }) {
  return (
    <div className="file-name">
      <Icon name={type === 'file' ? 'file' : 'folder'} />
      <div>{children}</div>
    </div>
  );
}
