// The Workers page: the running processes, and the queues that they serve.
import { useLive } from '../api/live.js';
import { request } from '../api/request.js';
import type { Workers } from '../api/types.js';
import { number, secondsBetween } from '../format.js';
import { n, t } from '../l10n.js';
import { Badge } from '../parts/badge.js';
import { Callout } from '../parts/callout.js';
import { Empty, Loaded, Page, Section } from '../parts/page.js';
import { Icon } from '../parts/icon.js';
import { perform } from '../shell/notices.js';
import { Sentence } from '../parts/sentence.js';
import { Table } from '../parts/table.js';
import { Progress, Time, TypeLink } from '../parts/values.js';
import { jobsPath, Link } from '../shell/router.js';

type Process = Workers['workers'][number];

const SILENT_SECONDS = 15;

export function WorkersPage() {
  const live = useLive<Workers>('/workers');
  return (
    <Page title={t('Workers')} about={t('Who is running what?')}>
      <Loaded live={live}>
        {({ now, workers, queues }) => (
          <>
            {workers.length > 0 && !workers.some((it) => it.leader) && (
              <Callout tone="bad" title={t('No scheduler is running.')} />
            )}
            <Section title={t('Processes')}>
              {workers.length > 0 ? (
                <Processes workers={workers} now={now} />
              ) : (
                <Empty icon="servers" title={t('No worker is running')}>
                  <Sentence
                    text={t('Jobs wait until you start one with {command}.')}
                    command={<code>nightshift worker</code>}
                  />
                </Empty>
              )}
            </Section>
            {queues.length > 0 && (
              <Section title={t('Queues')}>
                <Queues queues={queues} />
              </Section>
            )}
          </>
        )}
      </Loaded>
    </Page>
  );
}

function Processes({ workers, now }: Pick<Workers, 'workers' | 'now'>) {
  const roles = {
    worker: t('Worker'),
    scheduler: t('Scheduler'),
    web: t('Web server'),
    command: t('Command'),
  };
  return (
    <Table
      label={t('Processes')}
      rows={workers}
      keyOf={(it) => it.id}
      columns={[
        {
          title: t('Host'),
          kind: 'wide',
          cell: (it) => (
            <>
              <strong>{it.host}</strong>{' '}
              {it.leader && (
                <Badge tone="info" icon="star">
                  {/* TRANSLATORS The one process that acts as the scheduler */}
                  {t('Leader')}
                </Badge>
              )}{' '}
              {it.stopping && <Badge tone="warn">{t('Stopping')}</Badge>}
              <small className="preview">
                {roles[it.role]} · {t('Process {pid}', { pid: String(it.pid) })}
              </small>
              <small className="preview">{it.queues.join(', ')}</small>
            </>
          ),
        },
        { title: t('Job types'), kind: 'wide', cell: (it) => <Types types={it.types} /> },
        {
          title: t('Slots in use'),
          cell: (it) =>
            it.slots > 0 && (
              <Progress label={t('Slots in use')} done={it.slotsInUse} total={it.slots} />
            ),
        },
        { title: t('Version'), cell: (it) => it.version },
        { title: t('Started'), cell: (it) => <Time at={it.startedAt} /> },
        {
          title: t('Last seen'),
          cell: ({ lastSeenAt }) =>
            secondsBetween(lastSeenAt, now) < SILENT_SECONDS ? (
              <Time at={lastSeenAt} />
            ) : (
              <Badge tone="warn">
                <Time at={lastSeenAt} />
              </Badge>
            ),
        },
      ]}
    />
  );
}

function Types({ types }: Pick<Process, 'types'>) {
  if (types.length === 0) return null;
  return (
    <>
      {types.map(
        ({ type, running }) =>
          running > 0 && (
            <p key={type}>
              {number(running)} × <TypeLink type={type} state="running" />
            </p>
          ),
      )}
      <details>
        <summary>{n('Handles %n type', 'Handles %n types', types.length)}</summary>
        <small>{types.map((it) => it.type).join(', ')}</small>
      </details>
    </>
  );
}

function Queues({ queues }: Pick<Workers, 'queues'>) {
  return (
    <Table
      label={t('Queues')}
      rows={queues}
      keyOf={(it) => it.name}
      columns={[
        {
          title: t('Queue'),
          kind: 'wide',
          cell: ({ name }) => (
            <Link className="name" to={jobsPath({ queue: name })}>
              {name}
            </Link>
          ),
        },
        {
          title: t('State'),
          cell: ({ paused, workers }) =>
            paused ? (
              <Badge tone="warn" icon="pause">
                {t('Paused')}
              </Badge>
            ) : workers === 0 ? (
              <Badge tone="warn">{t('No worker')}</Badge>
            ) : (
              <Badge tone="good">{t('Active')}</Badge>
            ),
        },
        { title: t('Workers'), kind: 'number', cell: (it) => number(it.workers) },
        {
          title: t('Action'),
          kind: 'number',
          cell: ({ name, paused }) => <QueueSwitch name={name} paused={paused} />,
        },
      ]}
    />
  );
}

function QueueSwitch({ name: queue, paused }: { name: string; paused: boolean }) {
  async function change(): Promise<string> {
    await request('POST', `/queues/${encodeURIComponent(queue)}/${paused ? 'resume' : 'pause'}`);
    return paused
      ? t('The queue {queue} starts jobs again.', { queue })
      : t('The queue {queue} is paused. Its running jobs will finish.', { queue });
  }
  return (
    <button
      aria-label={paused ? t('Resume {queue}', { queue }) : t('Pause {queue}', { queue })}
      onClick={() => perform(change)}
    >
      <Icon name={paused ? 'play' : 'pause'} />
      {/* TRANSLATORS Verbs, on a button for a queue */}
      {paused ? t('Resume') : t('Pause')}
    </button>
  );
}
