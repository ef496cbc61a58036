// The Schedules page: the last and next run of each schedule, and a 24-hour timeline.
import { useLive } from '../../api/live.js';
import type { Schedule, Schedules } from '../../api/types.js';
import { duration, exactTime } from '../../format.js';
import { t } from '../../l10n.js';
import { Badge, lookOf, StateBadge } from '../../parts/badge.js';
import { Icon } from '../../parts/icon.js';
import { Empty, Loaded, Page } from '../../parts/page.js';
import { Pager, useOffset } from '../../parts/pager.js';
import { Table } from '../../parts/table.js';
import { Time, TypeLink } from '../../parts/values.js';
import { ShortReason } from '../../parts/waiting.js';
import { Link, useAddress, withQuery } from '../../shell/router.js';
import { argumentsOf, keyOf, Timeline } from './timeline.js';

const PAGE_SIZE = 25;
const LATE_SECONDS = 60;

export function SchedulesPage() {
  const { searchParams } = useAddress();
  const type = searchParams.get('type');
  const offset = useOffset();
  const live = useLive<Schedules>(
    withQuery('/schedules', { type, offset: String(offset), limit: String(PAGE_SIZE) }),
  );
  const showAll = <Link to="/schedules">{t('Show all schedules')}</Link>;
  return (
    <Page title={t('Schedules')} about={t('Did the schedule fire?')} actions={type && showAll}>
      <Loaded live={live}>
        {(data) =>
          data.schedules.length === 0 ? (
            <div className="card">
              <Empty icon="clock" title={t('There are no schedules here')}>
                {type || offset > 0
                  ? showAll
                  : t('A timed job gets its schedule when a worker first loads its app.')}
              </Empty>
            </div>
          ) : (
            <>
              <div className="card">
                <ScheduleTable schedules={data.schedules} />
              </div>
              <Pager size={PAGE_SIZE} total={data.total} />
              <Timeline {...data} />
            </>
          )
        }
      </Loaded>
    </Page>
  );
}

function ScheduleTable({ schedules }: { schedules: Schedule[] }) {
  return (
    <Table
      label={t('Schedules')}
      rows={schedules}
      keyOf={keyOf}
      columns={[
        { title: t('Schedule'), kind: 'wide', cell: (it) => <Name {...it} /> },
        { title: t('Last run'), cell: (it) => <Last {...it} /> },
        { title: t('Next run'), cell: (it) => <Next {...it.current} /> },
        { title: t('Lateness'), cell: (it) => <Lateness {...it} /> },
        { title: t('Recent runs, latest first'), cell: (it) => <Outcomes runs={it.recent} /> },
      ]}
    />
  );
}

function Name({ type, args, rule, keepsToWindow }: Schedule) {
  return (
    <>
      <TypeLink type={type} />
      {argumentsOf(args) && <code className="preview clamp">{argumentsOf(args)}</code>}
      <small className="preview">
        {rule === null ? (
          t('By a rule of its own')
        ) : 'cron' in rule ? (
          <>
            <code>{rule.cron}</code> {rule.timezone}
          </>
        ) : (
          t('Every {duration}', { duration: duration(rule.intervalMs / 1000) })
        )}
        {keepsToWindow && ` · ${t('Only in the maintenance window')}`}
      </small>
    </>
  );
}

function Last({ lastRun, current }: Schedule) {
  if (!lastRun) return <span className="muted">{t('Never')}</span>;
  const { id, state, startedAt, finishedAt, runAt } = lastRun;
  return (
    <>
      <Link to={`/jobs/${id}`}>
        <Time at={startedAt ?? runAt} />
      </Link>
      {!finishedAt && (
        <small className="preview">
          {current.waitingFor?.reason === 'retry' ? (
            <span className="toned bad">{t('Failed, and will be retried')}</span>
          ) : state === 'running' ? (
            t('Still running')
          ) : (
            t('Waits to run again')
          )}
        </small>
      )}
    </>
  );
}

function Next({ id, state, runAt, waitingFor }: Schedule['current']) {
  const { reason, until } = waitingFor ?? {};
  return (
    <>
      <Link to={`/jobs/${id}`}>
        {waitingFor ? <Time at={until ?? runAt} /> : <StateBadge state={state} />}
      </Link>
      {waitingFor && reason !== 'time' && reason !== 'window' && (
        <small className="preview">
          <ShortReason waitingFor={waitingFor} />
        </small>
      )}
    </>
  );
}

function Lateness({ current, recent: [last] }: Schedule) {
  const seconds = current.lateSeconds ?? last?.lateSeconds ?? null;
  if (seconds === null) return <span className="muted">–</span>;
  if (seconds < LATE_SECONDS) return <span title={duration(seconds)}>{t('On time')}</span>;
  const late = { duration: duration(seconds) };
  return current.lateSeconds !== null && current.waitingFor ? (
    <Badge tone="bad">{t('{duration} overdue', late)}</Badge>
  ) : (
    <Badge tone="warn">{t('Started {duration} late', late)}</Badge>
  );
}

function Outcomes({ runs }: { runs: Schedule['recent'] }) {
  if (runs.length === 0) return null;
  return (
    <span className="outcomes">
      {runs.map(({ id, state, startedAt, runAt }) => {
        const { label, tone, icon } = lookOf(state);
        const name = `${label}, ${exactTime(startedAt ?? runAt)}`;
        return (
          <Link key={id} to={`/jobs/${id}`} className={tone} aria-label={name} title={name}>
            <Icon name={icon} />
          </Link>
        );
      })}
    </span>
  );
}
