// The Jobs page: the jobs that match the filter in the URL, and bulk actions on them.
import { useLive } from '../../api/live.js';
import type { Action, Filter, JobSummary } from '../../api/types.js';
import { t } from '../../l10n.js';
import { StateBadge } from '../../parts/badge.js';
import { BulkButton } from '../../parts/bulk.js';
import { Empty, Loaded, Page } from '../../parts/page.js';
import { CursorPager } from '../../parts/pager.js';
import { Table } from '../../parts/table.js';
import { Progress, Time } from '../../parts/values.js';
import { ShortReason } from '../../parts/waiting.js';
import { Link, useAddress, withQuery } from '../../shell/router.js';
import { actionsFor } from '../job/actions.js';
import { filterOf, Filters } from './filters.js';
import { search } from './search.js';

export function JobsPage() {
  const { searchParams } = useAddress();
  const filter = filterOf(searchParams);
  const [order, after] = [searchParams.get('order'), searchParams.get('after')];
  const path = withQuery('/jobs/summaries', { ...filter, order, after });
  const live = useLive(path, { load: search });
  const filtered = Object.keys(filter).length > 0;

  return (
    <Page
      title={t('Jobs')}
      about={t('Which jobs?')}
      actions={Boolean(live.data?.jobs.length) && <BulkActions filter={filter} />}
    >
      <Filters filter={filter} order={order} />
      <Loaded live={live}>
        {({ jobs, next }) => (
          <>
            <div className="card">
              {jobs.length > 0 ? (
                <JobTable jobs={jobs} />
              ) : filtered || after ? (
                <Empty icon="list" title={t('No job matches')}>
                  {filter.state === 'waiting' ? (
                    <Link to={withQuery('/jobs', { ...filter, state: 'queued' })}>
                      {t('Show those that are on their way to a worker')}
                    </Link>
                  ) : (
                    <Link to="/jobs">{t('Show all jobs')}</Link>
                  )}
                </Empty>
              ) : (
                <Empty icon="list" title={t('There are no jobs yet')}>
                  <Link to="/add">{t('Add a job')}</Link>
                </Empty>
              )}
            </div>
            <CursorPager next={next} />
          </>
        )}
      </Loaded>
    </Page>
  );
}

function BulkActions({ filter }: { filter: Filter }) {
  const labels: Record<Action, string> = {
    run: t('Run all now'),
    retry: t('Retry all'),
    cancel: t('Cancel all'),
    remove: t('Delete all'),
  };
  // No "Delete all" without a state filter: it would delete pending jobs and keep finished ones.
  const actions: Action[] = filter.state ? actionsFor(filter.state) : ['run', 'retry', 'cancel'];
  return actions.map((action) => (
    <BulkButton
      key={action}
      action={action}
      filter={action === 'retry' ? { state: 'failed', ...filter } : filter}
      label={labels[action]}
    />
  ));
}

function JobTable({ jobs }: { jobs: JobSummary[] }) {
  return (
    <Table
      label={t('Jobs')}
      rows={jobs}
      keyOf={(job) => job.id}
      columns={[
        {
          title: t('Job'),
          kind: 'wide',
          cell: ({ id, type, argsPreview }) => (
            <>
              <Link className="name" to={`/jobs/${id}`}>
                <span className="muted">#{id}</span> {type}
              </Link>
              {argsPreview !== '{}' && <code className="preview clamp">{argsPreview}</code>}
            </>
          ),
        },
        { title: t('State'), cell: (job) => <StateBadge state={job.state} /> },
        {
          title: t('Details'),
          kind: 'wide',
          cell: ({ state, waitingFor, progress, errorPreview }) => (
            <>
              {waitingFor && <ShortReason waitingFor={waitingFor} />}
              {state === 'running' && progress && <Progress label={t('Progress')} {...progress} />}
              {errorPreview && <span className="preview clamp toned bad">{errorPreview}</span>}
            </>
          ),
        },
        {
          // TRANSLATORS When a job ended, or else started, or else was added
          title: t('Last change'),
          cell: (job) => <Time at={job.finishedAt ?? job.startedAt ?? job.createdAt} />,
        },
      ]}
    />
  );
}
