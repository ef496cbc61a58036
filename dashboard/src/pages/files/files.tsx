// The Files page: the folder, file or search that the URL names.
import { useEffect, useRef, type ReactNode } from 'react';
import { POLL_MS, useLive } from '../../api/live.js';
import type { FileInfo, Found, Listing, MetadataKey } from '../../api/types.js';
import { t } from '../../l10n.js';
import { Icon } from '../../parts/icon.js';
import { Empty, focusHeading, Loaded, Page } from '../../parts/page.js';
import { CursorPager } from '../../parts/pager.js';
import { UserChoice, useOwnUid } from '../../parts/user-choice.js';
import { filesPath, Link, navigate, useAddress, withQuery } from '../../shell/router.js';
import { FileDetails } from './details.js';
import { FileTable } from './file-table.js';
import { comparisonsOf, SearchForm, searchOf, type Search } from './search.js';
import { DropZone, Uploads } from './upload/upload.js';

const PAGE = '50';
const MAY_CREATE = 4;

export function FilesPage() {
  const { searchParams } = useAddress();
  const own = useOwnUid();
  const path = searchParams.get('path') ?? `/${own}/files`;
  const [after, search] = [searchParams.get('after'), searchOf(searchParams)];
  const [uid = own, , ...names] = path.split('/').filter(Boolean);
  const keys = useLive<{ keys: MetadataKey[] }>('/metadata/keys', { pollMs: POLL_MS.slow });
  useFocusOnFolderChange(`${path} ${after}`);

  return (
    <Page
      title={t('Files')}
      about={t('What does each user have, as of the last scan?')}
      actions={
        <Link className="button" to={withQuery('/trash', { uid })}>
          <Icon name="trash" />
          {t('Open the trash')}
        </Link>
      }
    >
      <div className="finder" role="search">
        <UserChoice uid={uid} choose={(it) => navigate(filesPath(`/${it}/files`))} />
        <SearchForm path={path} keys={keys.data?.keys ?? []} applied={search} />
      </div>
      <Uploads />
      <Crumbs uid={uid} names={names} />
      {search.key ? (
        <Loaded live={keys}>
          {(known) => <Results path={path} after={after} search={search} keys={known.keys} />}
        </Loaded>
      ) : (
        <Place path={path} after={after} />
      )}
    </Page>
  );
}

/** Resets scroll and focus in a new folder. The shell does not, because only the query has changed. */
function useFocusOnFolderChange(place: string): void {
  const shown = useRef(place);
  useEffect(() => {
    if (shown.current === place) return;
    shown.current = place;
    window.scrollTo(0, 0);
    if (document.activeElement === document.body) focusHeading();
  }, [place]);
}

function Crumbs({ uid, names }: { uid: string; names: string[] }) {
  return (
    <nav className="crumbs" aria-label={t('Path')}>
      <ol>
        {[uid, ...names].map((name, depth) => (
          <li key={depth}>
            <Link
              to={filesPath([`/${uid}/files`, ...names.slice(0, depth)].join('/'))}
              aria-current={depth === names.length ? 'location' : undefined}
            >
              {name}
            </Link>
          </li>
        ))}
      </ol>
    </nav>
  );
}

interface Where {
  path: string;
  after: string | null;
}

function Place({ path, after }: Where) {
  const live = useLive<Listing>(withQuery('/files', { path, after, limit: PAGE }));
  return (
    <Loaded live={live}>
      {({ file, children, next }) =>
        file.type === 'file' ? (
          <FileDetails file={file} />
        ) : (
          <>
            <Folder file={file}>
              {children.length > 0 ? (
                <FileTable files={children} />
              ) : (
                <Empty
                  icon="folder"
                  title={after ? t('There are no more files') : t('This folder is empty')}
                >
                  <Link to="/storage">{t('New files appear after the next scan.')}</Link>
                </Empty>
              )}
            </Folder>
            <CursorPager next={next} />
          </>
        )
      }
    </Loaded>
  );
}

function Folder({ file, children }: { file: FileInfo; children: ReactNode }) {
  if (file.permissions & MAY_CREATE) return <DropZone folder={file.path}>{children}</DropZone>;
  return <div className="card">{children}</div>;
}

function Results({ path, after, search, keys }: Where & { search: Search; keys: MetadataKey[] }) {
  const { key } = search;
  const comparisons = comparisonsOf(search, keys);
  const live = useLive<Found>(
    withQuery('/files/search', { path, key, ...comparisons, after, limit: PAGE }),
  );
  return (
    <Loaded live={live}>
      {({ files, next }) => (
        <>
          <div className="card">
            {files.length > 0 ? (
              <FileTable files={files} searched={key} />
            ) : (
              <Empty icon="file" title={t('No file in or below this folder matches')}>
                <Link to={filesPath(path)}>{t('End the search')}</Link>
              </Empty>
            )}
          </div>
          <CursorPager next={next} />
        </>
      )}
    </Loaded>
  );
}
