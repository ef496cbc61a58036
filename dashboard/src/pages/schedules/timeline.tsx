// Twelve hours back and twelve ahead: each schedule's runs, over the maintenance window.
import type { Schedule, Schedules } from '../../api/types.js';
import { hourAndMinute } from '../../format.js';
import { t } from '../../l10n.js';
import { Section } from '../../parts/page.js';
import { Sentence } from '../../parts/sentence.js';
import { Link } from '../../shell/router.js';

type Kind = Schedule['timeline'][number]['state'];

const HOUR_MS = 3_600_000;
const HOURS_PER_TICK = 3;
const SHAPES: Record<Kind, string> = {
  completed: 'M0-6V6',
  failed: 'M-4-4 4 4M4-4-4 4',
  running: 'M-3-5 5 0-3 5Z',
  planned: 'M0-2.5a2.5 2.5 0 1 0 0 5a2.5 2.5 0 0 0 0-5',
};

export const argumentsOf = (args: Schedule['args']) =>
  Object.keys(args).length > 0 ? JSON.stringify(args) : '';

/** Identifies a schedule by its type and arguments, because its job's id changes with every run. */
export const keyOf = ({ type, args }: Schedule) => `${type} ${argumentsOf(args)}`;

function Mark({ kind, x, title }: { kind: Kind; x: string; title?: string }) {
  return (
    <svg x={x} y="50%" className={`mark ${kind}`}>
      {title && <title>{title}</title>}
      <path d={SHAPES[kind]} />
    </svg>
  );
}

/** The times of the axis labels: whole local hours, not too near either end. */
function ticksBetween(start: number, end: number): number[] {
  const first = new Date(start + 2 * HOUR_MS).setMinutes(0, 0, 0);
  return Array.from({ length: 24 }, (_, hour) => first + hour * HOUR_MS).filter(
    (at) => at < end - HOUR_MS && new Date(at).getHours() % HOURS_PER_TICK === 0,
  );
}

export function Timeline({ now, from, to, window, schedules }: Schedules) {
  const [start, end] = [Date.parse(from), Date.parse(to)];
  const share = (at: string | number) =>
    Math.min(100, Math.max(0, ((new Date(at).getTime() - start) / (end - start)) * 100));
  const x = (at: string | number) => `${share(at)}%`;
  const ticks = ticksBetween(start, end);
  const kinds: [Kind, string][] = [
    ['completed', t('Completed')],
    ['failed', t('Failed')],
    ['running', t('Running')],
    ['planned', t('Planned')],
  ];
  const labels = new Map(kinds);

  function summary({ timeline }: Schedule): string {
    const spans = kinds.flatMap(([kind, label]) => {
      const times = timeline.filter((it) => it.state === kind).map((it) => hourAndMinute(it.at));
      const span = times.length > 4 ? [times[0], times.at(-1)].join(' – ') : times.join(', ');
      return span ? [`${label}: ${span}`] : [];
    });
    return spans.join('; ') || t('No runs in these 24 hours');
  }

  const setting = (text: string) => <Link to="/setup#maintenance_window">{text}</Link>;
  return (
    <Section title={t('24 hours around now')}>
      <div className="timeline padded">
        <div className="ticks" aria-hidden="true">
          {ticks.map((at) => (
            <span key={at} style={{ left: x(at) }}>
              {hourAndMinute(at)}
            </span>
          ))}
          <strong style={{ left: x(now) }}>{t('Now')}</strong>
        </div>
        {schedules.map((schedule) => (
          <div className="track" key={keyOf(schedule)}>
            <span>
              {schedule.type} <code className="muted">{argumentsOf(schedule.args)}</code>
            </span>
            <svg role="img" aria-label={summary(schedule)}>
              {window.openings.map(({ opens, closes }) => (
                <rect
                  key={opens}
                  className="window"
                  x={x(opens)}
                  width={`${share(closes) - share(opens)}%`}
                  height="100%"
                />
              ))}
              {ticks.map((at) => (
                <line key={at} x1={x(at)} x2={x(at)} y2="100%" />
              ))}
              <line className="now" x1={x(now)} x2={x(now)} y2="100%" />
              {schedule.timeline.map(({ at, state }, index) => (
                <Mark
                  key={index}
                  kind={state}
                  x={x(at)}
                  title={`${labels.get(state) ?? ''}, ${hourAndMinute(at)}`}
                />
              ))}
            </svg>
          </div>
        ))}
      </div>
      <ul className="legend padded">
        {kinds.map(([kind, label]) => (
          <li key={kind}>
            <svg aria-hidden="true">
              <Mark kind={kind} x="50%" />
            </svg>
            {label}
          </li>
        ))}
        <li>
          {window.setting === 'off' ? (
            setting(t('No maintenance window is set'))
          ) : (
            <>
              <svg aria-hidden="true">
                <rect className="window" width="100%" height="100%" />
              </svg>
              <span>
                <Sentence
                  text={t('Maintenance window: {setting}')}
                  setting={setting(window.setting)}
                />
              </span>
            </>
          )}
        </li>
      </ul>
    </Section>
  );
}
