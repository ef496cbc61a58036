// The Trash page: a user's deleted files, when each expires, and how full the trash is.
import { useLive } from '../../api/live.js';
import type { Trash, TrashEntry } from '../../api/types.js';
import { useNow } from '../../clock.js';
import { bytes } from '../../format.js';
import { t } from '../../l10n.js';
import { Badge } from '../../parts/badge.js';
import { FileName, folderOf, nameOf } from '../../parts/file-name.js';
import { Icon } from '../../parts/icon.js';
import { Empty, Loaded, Page } from '../../parts/page.js';
import { Pager, useOffset } from '../../parts/pager.js';
import { Table } from '../../parts/table.js';
import { UserChoice, useOwnUid } from '../../parts/user-choice.js';
import { Fact, Time } from '../../parts/values.js';
import { filesPath, Link, navigate, useAddress, withQuery } from '../../shell/router.js';
import { EntryActions } from './actions.js';
import { fateOf } from './fate.js';

const PAGE = 50;

export function TrashPage() {
  const own = useOwnUid();
  const uid = useAddress().searchParams.get('uid') ?? own;
  const page = { offset: String(useOffset()), limit: String(PAGE) };
  const live = useLive<Trash>(withQuery('/trash', { uid, ...page }));
  return (
    <Page
      title={t('Trash')}
      about={t('What was deleted, and how long does it stay?')}
      actions={
        <Link className="button" to={filesPath(`/${uid}/files`)}>
          <Icon name="file" />
          {t('Open the files')}
        </Link>
      }
    >
      <div className="finder">
        <UserChoice uid={uid} choose={(it) => navigate(withQuery('/trash', { uid: it }))} />
      </div>
      <Loaded live={live}>
        {(trash) => (
          <>
            <Space {...trash} />
            <div className="card">
              {trash.entries.length > 0 ? (
                <EntryTable entries={trash.entries} />
              ) : (
                <Empty icon="trash" title={t('The trash is empty')} />
              )}
            </div>
            <Pager size={PAGE} total={trash.total} />
          </>
        )}
      </Loaded>
    </Page>
  );
}

function Space({ size, limit, limitedBy, retention }: Trash) {
  const limits = {
    user: t('A size that is set for this user'),
    all: t('The size that is set for all users'),
    quota: t("Half of what is left of the quota; only the trash in the user's own folder counts"),
  };
  return (
    <dl className="card padded facts">
      <Fact name={t('Size')}>
        {limit === null ? (
          bytes(size)
        ) : (
          <span className="progress">
            <progress aria-label={t('Size')} value={size} max={limit || 1} />
            <span>{t('{done} of {total}', { done: bytes(size), total: bytes(limit) })}</span>
            {size > limit && <Badge tone="warn">{t('Over its limit')}</Badge>}
          </span>
        )}
      </Fact>
      <Fact name={t('Limit')}>
        {limitedBy ? limits[limitedBy] : t('None: no size is set, and the user has no quota')}
      </Fact>
      <Fact name={t('Retention')}>
        <code>{retention}</code> · <Link to="/setup">{t('Change the setting')}</Link>
      </Fact>
    </dl>
  );
}

function EntryTable({ entries }: Pick<Trash, 'entries'>) {
  return (
    <Table
      label={t('Trash')}
      rows={entries}
      keyOf={(it) => it.id}
      columns={[
        {
          title: t('Name'),
          kind: 'wide',
          cell: ({ type, path }) => (
            <FileName type={type}>
              <strong className="name">{nameOf(path)}</strong>
              <small className="preview">{folderOf(path)}</small>
            </FileName>
          ),
        },
        { title: t('Expiry'), kind: 'wide', cell: (it) => <Fate entry={it} /> },
        { title: t('Size'), kind: 'number', cell: ({ size }) => bytes(size) },
        { title: t('Deleted'), cell: ({ deletedAt }) => <Time at={deletedAt} /> },
        { title: t('Action'), kind: 'number', cell: (it) => <EntryActions entry={it} /> },
      ]}
    />
  );
}

function Fate({ entry }: { entry: TrashEntry }) {
  const { due, error } = entry;
  return (
    <div className="mount">
      <p className={due ? 'toned warn' : undefined}>{fateOf(entry, useNow())}</p>
      {error !== null && (
        <p className="error-text bad">{t('It could not be removed: {error}', { error })}</p>
      )}
    </div>
  );
}
