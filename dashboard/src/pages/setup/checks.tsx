// The results of the setup checks, the worst first. They are slow, so they are not asked for often.
import { POLL_MS, refresh, useLive } from '../../api/live.js';
import type { SetupCheck } from '../../api/types.js';
import { language, n, t } from '../../l10n.js';
import { Badge } from '../../parts/badge.js';
import { Icon } from '../../parts/icon.js';
import { Loaded, Section } from '../../parts/page.js';
import { fill, Sentence } from '../../parts/sentence.js';
import { Time } from '../../parts/values.js';
import { jobsPath, Link, withQuery } from '../../shell/router.js';

const WORST_FIRST = ['error', 'warning', 'info', 'success'] as const;

export function Checks() {
  const live = useLive<{ checks: SetupCheck[] }>(
    withQuery('/setupchecks', { language: language() }),
    { pollMs: POLL_MS.rare, subject: 'checks' },
  );
  return (
    <Section
      title={t('Setup checks')}
      actions={
        <div className="actions">
          {live.readAt && (
            <small>
              {/* TRANSLATORS {when} is such as "5 minutes ago" */}
              <Sentence text={t('Checked {when}')} when={<Time at={live.readAt} />} />
            </small>
          )}
          <button onClick={refresh}>
            <Icon name="retry" />
            {t('Check again')}
          </button>
        </div>
      }
    >
      <Loaded live={live}>
        {({ checks }) => {
          const sorted = WORST_FIRST.flatMap((it) =>
            checks.filter(({ severity }) => severity === it),
          );
          const passed = sorted.filter((it) => it.severity === 'success');
          const others = sorted.filter((it) => it.severity !== 'success');
          return (
            <>
              <List checks={others} />
              {passed.length > 0 && (
                <details open={others.length === 0}>
                  <summary>
                    {n('%n check has passed', '%n checks have passed', passed.length)}
                  </summary>
                  <List checks={passed} />
                </details>
              )}
            </>
          );
        }}
      </Loaded>
    </Section>
  );
}

function List({ checks }: { checks: SetupCheck[] }) {
  const categories = { security: t('Security'), accounts: t('Accounts'), system: t('System') };
  const severities = {
    error: <Badge tone="bad">{t('Error')}</Badge>,
    warning: <Badge tone="warn">{t('Warning')}</Badge>,
    // TRANSLATORS A check that found no fault, but could not make sure
    info: <Badge tone="info">{t('Note')}</Badge>,
    success: <Badge tone="good">{t('Passed')}</Badge>,
  };
  return (
    <ul className="rows">
      {checks.map(({ id, name, category, severity, template, parameters, link }) => (
        <li key={id} className="check">
          <div className="actions">
            <h3>
              {name} <small>{categories[category]}</small>
            </h3>
            {severities[severity]}
          </div>
          <p>
            {fill(
              template,
              Object.fromEntries(
                Object.entries(parameters).map(([key, it]) => [key, <Parameter {...it} />]),
              ),
            )}
          </p>
          {link && (
            <p>
              <a href={link}>{t('Read more')}</a>
            </p>
          )}
        </li>
      ))}
    </ul>
  );
}

function Parameter({ type, name, link }: SetupCheck['parameters'][string]) {
  // The server has refused every link that is not http(s) or one of its own paths.
  if (link) return <a href={link}>{name}</a>;
  switch (type) {
    case 'queue':
      return <Link to={jobsPath({ queue: name })}>{name}</Link>;
    case 'job-type':
      return <Link to={jobsPath({ type: name })}>{name}</Link>;
    case 'job':
      return <Link to={`/jobs/${encodeURIComponent(name)}`}>{name}</Link>;
    case 'setting':
      return <Link to={`/setup#${name}`}>{name}</Link>;
    case 'code':
      return <code>{name}</code>;
    case 'highlight':
    case 'link':
      return <strong>{name}</strong>;
  }
}
