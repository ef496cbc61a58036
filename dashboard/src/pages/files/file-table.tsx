// The files of a folder, or those that a search has found.
import type { FileInfo } from '../../api/types.js';
import { bytes } from '../../format.js';
import { t } from '../../l10n.js';
import { FileName, folderOf } from '../../parts/file-name.js';
import { Table, type Column } from '../../parts/table.js';
import { Time } from '../../parts/values.js';
import { filesPath, Link } from '../../shell/router.js';
import { DeleteButton } from './delete.js';
import { FileMenu, useMenu } from './menu.js';
import { Value } from './value.js';

/** A storage can report a modification time that is not a valid date. */
export function Changed({ file: { lastmod } }: { file: FileInfo }) {
  const time = new Date((lastmod ?? NaN) * 1000);
  return Number.isNaN(time.getTime()) ? null : <Time at={time.toISOString()} />;
}

export function FileTable({ files, searched }: { files: FileInfo[]; searched?: string }) {
  const menu = useMenu();
  const valueOf = (key: string): Column<FileInfo> => ({
    title: key,
    kind: 'wide',
    cell: ({ metadata }) => metadata?.[key] && <Value name={key} stored={metadata[key]} />,
  });
  return (
    <Table
      label={t('Files')}
      rows={files}
      keyOf={(it) => it.path}
      columns={[
        {
          title: t('Name'),
          kind: 'wide',
          cell: ({ type, path, basename }) => (
            <FileName type={type}>
              <Link className="name" to={filesPath(path)}>
                {basename}
              </Link>
              {searched && <small className="preview">{folderOf(path)}</small>}
            </FileName>
          ),
        },
        ...(searched ? [valueOf(searched)] : []),
        { title: t('Size'), kind: 'number', cell: ({ size }) => bytes(size) },
        { title: t('Last change'), kind: 'number', cell: (it) => <Changed file={it} /> },
        {
          title: t('Action'),
          kind: 'number',
          cell: (it) => (
            <div className="actions file-actions">
              <DeleteButton file={it} />
              <FileMenu file={it} menu={menu} />
            </div>
          ),
        },
      ]}
    />
  );
}
