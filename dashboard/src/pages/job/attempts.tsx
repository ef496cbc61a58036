// The runs of a job, the latest first, each with its error and the last lines of its log.
import { useState } from 'react';
import { useLive } from '../../api/live.js';
import type { Attempt } from '../../api/types.js';
import { duration, secondsBetween } from '../../format.js';
import { locale, t } from '../../l10n.js';
import { StateBadge } from '../../parts/badge.js';
import { Loaded, Section } from '../../parts/page.js';
import { Block, Time } from '../../parts/values.js';

/** A job that snoozes can have thousands of runs. */
const AT_FIRST = 20;

export function Attempts({ id }: { id: string }) {
  const live = useLive<{ attempts: Attempt[] }>(`/jobs/${id}/attempts`);
  const [most, setMost] = useState(AT_FIRST);
  return (
    <Section title={t('Attempts')}>
      <Loaded live={live}>
        {({ attempts }) => (
          <>
            {attempts.length === 0 && <p className="padded muted">{t('It has not run yet.')}</p>}
            {attempts
              .slice(-most)
              .reverse()
              .map((it, index) => (
                <Run key={`${it.attempt} ${it.startedAt}`} run={it} latest={index === 0} />
              ))}
            {attempts.length > most && (
              <div className="padded">
                <button onClick={() => setMost(most * 2)}>{t('Show earlier attempts')}</button>
              </div>
            )}
          </>
        )}
      </Loaded>
    </Section>
  );
}

function Run({ run, latest }: { run: Attempt; latest: boolean }) {
  const { attempt, worker, startedAt, finishedAt, outcome, error, log } = run;
  // Only the initial value counts, so that an attempt being read stays open when the next one starts.
  const [open] = useState(latest);
  return (
    <details className="attempt" open={open}>
      <summary>
        <strong>{t('Attempt {number}', { number: attempt })}</strong>
        <StateBadge state={outcome} />
        <Time at={startedAt} />
        {finishedAt && (
          <span>
            {t('took {duration}', { duration: duration(secondsBetween(startedAt, finishedAt)) })}
          </span>
        )}
        <code>{worker}</code>
      </summary>
      <div className="padded stack">
        {error && (
          <div className="bad error-text">
            <Block label={t('Error')}>
              <strong>{error.name}</strong> {error.message}
            </Block>
          </div>
        )}
        {error?.stack && (
          <div>
            <h3>{t('Stack trace')}</h3>
            <Block label={t('Stack trace')}>{error.stack}</Block>
          </div>
        )}
        {log.length === 0 ? (
          <p className="muted">{t('It has logged nothing.')}</p>
        ) : (
          <div>
            <h3>{t('Last log lines')}</h3>
            <Block label={t('Last log lines')}>
              {log.map(({ time, level, text }, index) => (
                <span key={index} className="log-line">
                  <span className="muted">{new Date(time).toLocaleTimeString(locale())}</span>{' '}
                  <strong data-level={level}>{level.padEnd(5)}</strong> {text}
                </span>
              ))}
            </Block>
          </div>
        )}
      </div>
    </details>
  );
}
