// The Overview page: whether anything needs attention, and then each queue.
import { useLive, POLL_MS } from '../../api/live.js';
import type { Failures, Overview } from '../../api/types.js';
import { t } from '../../l10n.js';
import { Empty, Loaded, Page } from '../../parts/page.js';
import { Sentence } from '../../parts/sentence.js';
import { Link, useAddress } from '../../shell/router.js';
import { QueueCard } from './queue.js';
import { Verdict } from './verdict.js';

export function OverviewPage() {
  const range = useAddress().searchParams.get('range') === 'day' ? 'day' : 'hour';
  const overview = useLive<Overview>(`/overview?range=${range}`, { subject: 'overview' });
  const failures = useLive<Failures>('/failures?limit=3', { pollMs: 2 * POLL_MS.usual });
  return (
    <Page
      title={t('Overview')}
      about={t('Are we behind?')}
      actions={
        <nav className="tabs" aria-label={t('Period of the charts')}>
          <Link to="/" aria-current={range === 'hour'}>
            {t('Last hour')}
          </Link>
          <Link to="/?range=day" aria-current={range === 'day'}>
            {t('Last day')}
          </Link>
        </nav>
      }
    >
      <Loaded live={overview}>
        {(data) => (
          <>
            <Loaded live={failures}>
              {(failing) => <Verdict overview={data} failures={failing} />}
            </Loaded>
            <Queues overview={data} />
          </>
        )}
      </Loaded>
    </Page>
  );
}

function Queues({ overview }: { overview: Overview }) {
  if (overview.queues.length === 0)
    return (
      <div className="card">
        <Empty icon="pulse" title={t('There are no queues yet')}>
          <Sentence
            text={t('They appear when a worker has started. Start one with {command}.')}
            command={<code>nightshift worker</code>}
          />
        </Empty>
      </div>
    );
  return (
    <div className="queues">
      {overview.queues.map((queue) => (
        <QueueCard key={queue.name ?? ''} queue={queue} overview={overview} />
      ))}
    </div>
  );
}
