// The Storage page: each mount with its state, its scans and the paths that failed.
import { useLive } from '../../api/live.js';
import { request } from '../../api/request.js';
import type { Mount, Mounts } from '../../api/types.js';
import { bytes, number } from '../../format.js';
import { n, t } from '../../l10n.js';
import { Badge } from '../../parts/badge.js';
import type { Tone } from '../../parts/callout.js';
import { Icon, type IconName } from '../../parts/icon.js';
import { Empty, Loaded, Page } from '../../parts/page.js';
import { Pager, useOffset } from '../../parts/pager.js';
import { Table } from '../../parts/table.js';
import { Block, Time } from '../../parts/values.js';
import { ask } from '../../shell/confirm.js';
import { perform } from '../../shell/notices.js';
import { Link } from '../../shell/router.js';

const PAGE = 25;
/** The API stops counting at one more than this. */
const MAX_COUNT = 1000;

export function StoragePage() {
  const offset = useOffset();
  const live = useLive<Mounts>(`/mounts?limit=${PAGE}&offset=${offset}`);
  return (
    <Page
      title={t('Storage')}
      about={t('Can every mount be read, and when was it scanned?')}
      actions={
        <Link className="button primary" to="/storage/add">
          <Icon name="plus" />
          {t('Add a mount')}
        </Link>
      }
    >
      <Loaded live={live}>
        {({ mounts, total }) => (
          <>
            <div className="card">
              {mounts.length > 0 ? (
                <MountTable mounts={mounts} />
              ) : (
                <Empty icon="folder" title={t('There are no mounts here')}>
                  {t('Add one, and a worker scans it within a minute.')}
                </Empty>
              )}
            </div>
            <Pager size={PAGE} total={total} />
          </>
        )}
      </Loaded>
    </Page>
  );
}

function MountTable({ mounts }: Pick<Mounts, 'mounts'>) {
  return (
    <Table
      label={t('Mounts')}
      rows={mounts}
      keyOf={(it) => `${it.id} ${it.mountPoint}`}
      columns={[
        { title: t('Mount'), kind: 'wide', cell: (it) => <About mount={it} /> },
        { title: t('State'), cell: (it) => <State mount={it} /> },
        { title: t('Size'), kind: 'number', cell: ({ size }) => size !== null && bytes(size) },
        {
          title: t('Last scan'),
          cell: ({ scannedAt }) => (scannedAt ? <Time at={scannedAt} /> : t('Never')),
        },
        {
          title: t('Next scan'),
          cell: ({ nextScanAt }) => (nextScanAt ? <Time at={nextScanAt} /> : t('Not scheduled')),
        },
        { title: t('Action'), kind: 'number', cell: (it) => <Actions mount={it} /> },
      ]}
    />
  );
}

function About({ mount }: { mount: Mount }) {
  const { mountPoint, backend, address, readOnly, users, error, errors, errorCount } = mount;
  const facts = [
    ...(address === null ? [t('Own folder')] : [backend, address]),
    readOnly && t('Read-only'),
    users > 1 && n('%n user', '%n users', users),
  ];
  return (
    <div className="mount">
      <strong className="name">{mountPoint}</strong>
      <small className="preview">{facts.filter(Boolean).join(' · ')}</small>
      {error && <p className="error-text bad">{error}</p>}
      {errors.length > 0 && <PathErrors errors={errors} errorCount={errorCount} />}
    </div>
  );
}

function PathErrors({ errors, errorCount }: Pick<Mount, 'errors' | 'errorCount'>) {
  const title =
    errorCount > MAX_COUNT
      ? t('More than {count} paths could not be indexed', { count: number(MAX_COUNT) })
      : n('%n path could not be indexed', '%n paths could not be indexed', errorCount);
  return (
    <details>
      <summary>{title}</summary>
      {errorCount > errors.length && (
        <small>{t('These are the first {count}.', { count: number(errors.length) })}</small>
      )}
      <Block label={title}>
        {errors.map(({ path, message }, index) => (
          <span key={index} className="path-error">
            {path} <span className="muted preview">{message}</span>
          </span>
        ))}
      </Block>
    </details>
  );
}

function State({ mount: { state, scan } }: { mount: Mount }) {
  const looks: Record<Mount['state'], [Tone, string, IconName?]> = {
    unavailable: ['bad', t('Unavailable')],
    failed: ['bad', t('Scan failed')],
    errors: ['warn', t('Partly indexed')],
    scanning: ['info', t('Scanning'), 'play'],
    waiting: ['plain', t('Scan waiting')],
    unscanned: ['plain', t('Not scanned yet')],
    ok: ['good', t('Indexed')],
    unused: ['plain', t('No user has it'), 'stop'],
  };
  const [tone, label, icon] = looks[state];
  return (
    <>
      <Badge tone={tone} icon={icon}>
        {label}
      </Badge>
      {scan && (
        <small className="preview">
          <Link to={`/jobs/${scan.jobId}`}>
            {scan.running
              ? t('{count} found', { count: number(scan.found) })
              : t('Job {id}', { id: scan.jobId })}
          </Link>
        </small>
      )}
    </>
  );
}

function Actions({ mount: { id, mountPoint: path, state } }: { mount: Mount }) {
  async function scan(): Promise<string> {
    await request('POST', '/scans', { body: { path } });
    return t('{path} will be scanned.', { path });
  }
  async function remove(): Promise<string> {
    await request('DELETE', `/mounts/${id}`);
    return t('The mount {path} was removed.', { path });
  }
  const question = {
    title: t('Remove the mount {path}?', { path }),
    detail: (
      <p>
        {t('It goes for every user who has it, along with its credentials. No file is touched.')}
      </p>
    ),
    answer: { label: t('Remove mount'), destroys: true, run: remove },
  };
  return (
    <div className="actions row-actions">
      {state !== 'unused' && (
        <button aria-label={t('Scan now: {path}', { path })} onClick={() => perform(scan)}>
          <Icon name="retry" />
          {t('Scan now')}
        </button>
      )}
      {id !== null && (
        <button
          className="quiet"
          aria-label={t('Remove the mount {path}', { path })}
          onClick={() => ask(question)}
        >
          <Icon name="trash" />
        </button>
      )}
    </div>
  );
}
