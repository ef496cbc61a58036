// Says whether all is well, and if not, what is wrong and where to look, the worst first.
import type { ReactNode } from 'react';
import type { Failures, Overview, Queue } from '../../api/types.js';
import { duration, secondsBetween, sum } from '../../format.js';
import { n, t } from '../../l10n.js';
import { TONE_ICONS } from '../../parts/callout.js';
import { Icon } from '../../parts/icon.js';
import { fill } from '../../parts/sentence.js';
import { jobsPath, Link } from '../../shell/router.js';

export const BEHIND_SECONDS = 60;
const RECENT_SECONDS = 3600;
const MAX_SHOWN = 8;

interface Finding {
  key: string;
  tone: 'bad' | 'warn';
  text: ReactNode;
  detail?: string;
  to: string;
  link: string;
}

const named = (name: string | null) => <strong>{name}</strong>;

function schedulerFindings({ hasScheduler, trouble }: Overview): Finding[] {
  if (hasScheduler && trouble === null) return [];
  return [
    {
      key: 'scheduler',
      tone: 'bad',
      to: '/workers',
      link: t('See the workers'),
      text: hasScheduler ? t('The scheduler cannot deliver jobs.') : t('No scheduler is running.'),
      detail: trouble ?? t('Every worker can be the scheduler, so starting one is enough.'),
    },
  ];
}

function queueFindings({ name, paused, due, types }: Queue): Finding[] {
  const findings = types
    .filter((it) => it.due > 0 && !it.served)
    .map(({ type, due: jobs }): Finding => ({
      key: `unserved ${type}`,
      tone: 'bad',
      link: t('See the jobs'),
      to: jobsPath({ type, state: 'waiting' }),
      text: fill(
        n(
          'No worker handles {type}, and %n job is due.',
          'No worker handles {type}, and %n jobs are due.',
          jobs,
        ),
        { type: named(type) },
      ),
    }));
  const [slowest] = types
    .filter((it) => it.served && (it.oldestDueSeconds ?? 0) >= BEHIND_SECONDS)
    .sort((a, b) => (b.oldestDueSeconds ?? 0) - (a.oldestDueSeconds ?? 0));
  if (paused)
    findings.push({
      key: `paused ${name ?? ''}`,
      tone: 'warn',
      to: '/workers',
      link: t('See the queues'),
      text: fill(
        n(
          'The queue {queue} is paused, with %n job due.',
          'The queue {queue} is paused, with %n jobs due.',
          due,
        ),
        { queue: named(name) },
      ),
    });
  else if (slowest)
    findings.push({
      key: `behind ${name ?? ''}`,
      tone: 'warn',
      link: t('See the jobs'),
      to: `${jobsPath({ type: slowest.type, state: 'waiting' })}&order=oldest`,
      text: fill(t('The queue {queue} is behind: a job of {type} has been due for {duration}.'), {
        queue: named(name),
        type: named(slowest.type),
        duration: duration(slowest.oldestDueSeconds ?? 0),
      }),
    });
  return findings;
}

function failureFindings({ groups }: Failures, now: string): Finding[] {
  return groups
    .filter((it) => secondsBetween(it.lastSeenAt, now) < RECENT_SECONDS)
    .sort((a, b) => a.firstSeenAt.localeCompare(b.firstSeenAt))
    .map(({ type, failure, failed, retrying, error }) => ({
      key: `failing ${type} ${failure}`,
      tone: 'warn',
      to: '/failures',
      link: t('See the failures'),
      text: fill(
        n('{type} is failing, in %n job.', '{type} is failing, in %n jobs.', failed + retrying),
        {
          type: named(type),
        },
      ),
      detail: `${error.name}: ${error.message}`,
    }));
}

export function Verdict({ overview, failures }: { overview: Overview; failures: Failures }) {
  const stopped = schedulerFindings(overview);
  const findings = [
    ...stopped,
    ...failureFindings(failures, overview.now),
    ...overview.queues.flatMap(queueFindings),
  ].sort((a, b) => Number(b.tone === 'bad') - Number(a.tone === 'bad'));
  const tone = findings[0]?.tone ?? 'good';
  const hidden = findings.length - MAX_SHOWN;
  const total = (field: 'running' | 'due') => sum(overview.queues.map((it) => it[field]));

  return (
    <section className="card verdict" aria-label={t('Verdict')}>
      <div className={`verdict-head ${tone}`}>
        <Icon name={TONE_ICONS[tone]} />
        <h2 aria-live="polite">
          {stopped.length > 0
            ? t('No job can start')
            : findings.length > 0
              ? t('Some work needs attention')
              : t('All is well')}
        </h2>
        <p>
          {n('%n job is running.', '%n jobs are running.', total('running'))}{' '}
          {n('%n job is due.', '%n jobs are due.', total('due'))}
        </p>
      </div>
      {findings.length > 0 && (
        <ul className="rows">
          {findings.slice(0, MAX_SHOWN).map((it) => (
            <li key={it.key} className={`finding ${it.tone}`}>
              <Icon name={TONE_ICONS[it.tone]} />
              <p className="clamp">
                {it.text} <span className="muted">{it.detail}</span>
              </p>
              <Link to={it.to}>{it.link}</Link>
            </li>
          ))}
          {hidden > 0 && (
            <li className="muted">
              {n('There is %n more problem.', 'There are %n more problems.', hidden)}
            </li>
          )}
        </ul>
      )}
    </section>
  );
}
