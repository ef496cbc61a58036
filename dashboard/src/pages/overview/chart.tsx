// A queue's runs over time: completed ones above the line and failed ones below, each to its own scale.
import { useState, type KeyboardEvent, type PointerEvent } from 'react';
import type { Queue } from '../../api/types.js';
import { duration, hourAndMinute, number, sum } from '../../format.js';
import { n, t } from '../../l10n.js';

const [ABOVE, BELOW] = [52, 20];
const MIN_HEIGHT = 1.5;

function bars(counts: number[], room: number): string {
  const most = Math.max(...counts);
  return counts
    .map((count, step) => {
      const height = Math.sign(room) * Math.max(MIN_HEIGHT, (Math.abs(room) * count) / most);
      return count > 0 ? `M${step + 0.12} ${Math.sign(room)}h.76v${height}h-.76Z` : '';
    })
    .join('');
}

export function RunsChart({
  runs,
  from,
  stepSeconds,
}: {
  runs: Queue['runs'];
  from: string;
  stepSeconds: number;
}) {
  const [chosen, setChosen] = useState<number>();
  const steps = runs.completed.length;
  const last = steps - 1;
  const step = chosen === undefined ? undefined : Math.min(chosen, last);
  const timeOf = (index: number) => hourAndMinute(Date.parse(from) + index * stepSeconds * 1000);
  const shown = (counts: number[]) => (step === undefined ? sum(counts) : (counts[step] ?? 0));
  const completed = n('%n run completed', '%n runs completed', shown(runs.completed));
  const failed = n('%n run failed', '%n runs failed', shown(runs.failed));
  const period =
    step === undefined
      ? // TRANSLATORS Under a chart; {duration} is such as "15 min"
        t('{duration} per bar', { duration: duration(stepSeconds) })
      : `${timeOf(step)} – ${timeOf(step + 1)}`;

  const choose = (index: number) => setChosen(Math.max(0, Math.min(last, index)));
  function point({ clientX, currentTarget }: PointerEvent): void {
    const { left, width } = currentTarget.getBoundingClientRect();
    choose(Math.floor(((clientX - left) / width) * steps));
  }
  function press(event: KeyboardEvent): void {
    const move = { ArrowLeft: -1, ArrowRight: 1, Home: -steps, End: steps }[event.key];
    if (move === undefined) return;
    event.preventDefault();
    choose((step ?? steps) + move);
  }

  return (
    <figure className="chart">
      <figcaption>
        <span className="good">▲ {completed}</span>
        <span className={shown(runs.failed) > 0 ? 'bad' : 'plain'}>▼ {failed}</span>
        <small>{period}</small>
      </figcaption>
      <div
        className="plot"
        role="slider"
        tabIndex={0}
        aria-label={t('Runs over time')}
        aria-valuemin={0}
        aria-valuemax={last}
        aria-valuenow={step ?? last}
        aria-valuetext={[period, completed, failed].join(', ')}
        onPointerMove={point}
        onPointerLeave={() => setChosen(undefined)}
        onBlur={() => setChosen(undefined)}
        onKeyDown={press}
      >
        <svg
          viewBox={`0 ${-ABOVE - 1} ${steps} ${ABOVE + BELOW + 2}`}
          preserveAspectRatio="none"
          aria-hidden="true"
        >
          {step !== undefined && (
            <rect className="chosen" x={step} y={-ABOVE - 1} width={1} height="100%" />
          )}
          <path className="completed" d={bars(runs.completed, -ABOVE)} />
          <path className="failed" d={bars(runs.failed, BELOW)} />
          <path className="base" d={`M0 0H${steps}`} />
        </svg>
      </div>
      <div className="scale" aria-hidden="true">
        <span>{number(Math.max(...runs.completed))}</span>
        <span>{number(Math.max(...runs.failed))}</span>
      </div>
      <div className="axis" aria-hidden="true">
        <span>{timeOf(0)}</span>
        <span>{timeOf(steps / 2)}</span>
        <span>{t('Now')}</span>
      </div>
    </figure>
  );
}
