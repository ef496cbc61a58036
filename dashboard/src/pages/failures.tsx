// The Failures page: jobs with errors, grouped by job type and kind of error.
import { useLive } from '../api/live.js';
import type { FailureGroup, Failures } from '../api/types.js';
import { useNow } from '../clock.js';
import { number } from '../format.js';
import { t } from '../l10n.js';
import { BulkButton } from '../parts/bulk.js';
import { Empty, Loaded, Page } from '../parts/page.js';
import { Block, Count, Fact, Time, TypeLink } from '../parts/values.js';
import { Link } from '../shell/router.js';

const RECENT_MS = 3_600_000;

export function FailuresPage() {
  const live = useLive<Failures>('/failures');
  return (
    <Page
      title={t('Failures')}
      about={t('What is failing?')}
      actions={
        live.data?.groups.some((it) => it.failed > 0) && (
          <BulkButton
            action="retry"
            filter={{ state: 'failed' }}
            label={t('Retry every failed job')}
          />
        )
      }
    >
      <Loaded live={live}>{(data) => <Groups {...data} />}</Loaded>
    </Page>
  );
}

function Groups({ groups, total }: Failures) {
  const now = useNow();
  if (groups.length === 0)
    return (
      <div className="card">
        <Empty icon="success" title={t('Nothing is failing')}>
          {t('Jobs that throw an error or time out appear here, grouped by type and error.')}
        </Empty>
      </div>
    );
  // Sorted by their latest error, the groups would keep moving while the user tries to click one.
  const recent = (it: FailureGroup) => Number(now - Date.parse(it.lastSeenAt) < RECENT_MS);
  const sorted = groups.toSorted(
    (a, b) => recent(b) - recent(a) || b.firstSeenAt.localeCompare(a.firstSeenAt),
  );
  return (
    <>
      {sorted.map((group) => (
        <Group key={`${group.type} ${group.failure}`} {...group} />
      ))}
      {total > groups.length && (
        <p className="muted">
          {t('Only the groups that were seen last are shown: {shown} of {total}.', {
            shown: number(groups.length),
            total: number(total),
          })}
        </p>
      )}
    </>
  );
}

function Group({ type, failure, failed, retrying, error, jobId, ...seen }: FailureGroup) {
  const filter = { type, failure };
  return (
    <article className="card failure">
      <div className="card-head">
        <h2>
          <TypeLink {...filter} />
        </h2>
        <div className="actions">
          <Link className="button" to={`/jobs/${jobId}`}>
            {t('Latest job')}
          </Link>
          {failed > 0 && (
            <BulkButton
              action="retry"
              filter={{ ...filter, state: 'failed' }}
              error={error.message}
              label={t('Retry all')}
            />
          )}
        </div>
      </div>
      <div className="padded">
        <p className="error-text clamp bad">
          <strong>{error.name}</strong> {error.message}
        </p>
      </div>
      <dl className="figures">
        <Fact name={t('Failed for good')}>
          <Count of={failed} filter={{ ...filter, state: 'failed' }} />
        </Fact>
        <Fact name={t('Being retried')}>
          <Count of={retrying} filter={filter} />
        </Fact>
        <Fact name={t('First seen')}>
          <Time at={seen.firstSeenAt} />
        </Fact>
        <Fact name={t('Last seen')}>
          <Time at={seen.lastSeenAt} />
        </Fact>
      </dl>
      {error.stack && (
        <details>
          <summary>{t('Stack trace')}</summary>
          <div className="padded">
            <Block label={t('Stack trace')}>{error.stack}</Block>
          </div>
        </details>
      )}
    </article>
  );
}
