// The page of one job: its details, its attempts, and why it has not started.
import { POLL_MS, useLive } from '../../api/live.js';
import type { Job, JobType, Types } from '../../api/types.js';
import { duration, exactTime, number } from '../../format.js';
import { t } from '../../l10n.js';
import { StateBadge } from '../../parts/badge.js';
import { Callout } from '../../parts/callout.js';
import { Empty, Loaded, Page, Section } from '../../parts/page.js';
import { Block, Fact, Progress, Time, TypeLink } from '../../parts/values.js';
import { Reason } from '../../parts/waiting.js';
import { jobsPath, Link } from '../../shell/router.js';
import { JobActions } from './actions.js';
import { Attempts } from './attempts.js';

export function JobPage({ id }: { id: string }) {
  const live = useLive<Job>(`/jobs/${id}`);
  const types = useLive<Types>('/types', { pollMs: POLL_MS.slow });
  const job = live.data;
  const type = types.data?.types.find((it) => it.type === job?.type);
  return (
    <Page
      title={t('Job {id}', { id })}
      about={
        job && (
          <>
            <TypeLink type={job.type} /> <StateBadge state={job.state} />
          </>
        )
      }
      actions={job && <JobActions job={job} />}
    >
      {live.error?.status === 404 ? (
        <div className="card">
          <Empty icon="list" title={t('There is no such job')}>
            {t('It may have been deleted, or have been too old to keep.')}{' '}
            <Link to="/jobs">{t('Show all jobs')}</Link>
          </Empty>
        </div>
      ) : (
        <Loaded live={live}>
          {(it) => (
            <>
              {it.waitingFor && (
                <section aria-label={t('Why it has not started')}>
                  <Loaded live={types}>
                    {() =>
                      it.waitingFor && <Reason job={it} waitingFor={it.waitingFor} type={type} />
                    }
                  </Loaded>
                </section>
              )}
              {it.state === 'failed' && it.error && (
                <Callout tone="bad" title={t('It has failed for good.')}>
                  <p className="clamp">
                    {it.error.name}: {it.error.message}
                  </p>
                </Callout>
              )}
              <div className="columns">
                <div className="stack">
                  <Json title={t('Arguments')} value={it.args} />
                  {Object.keys(it.meta).length > 0 && <Json title={t('Meta')} value={it.meta} />}
                  {it.result !== null && it.result !== undefined && (
                    <Json title={t('Result')} value={it.result} />
                  )}
                  <Attempts id={id} />
                </div>
                <Details job={it} type={type} />
              </div>
            </>
          )}
        </Loaded>
      )}
    </Page>
  );
}

function Json({ title, value }: { title: string; value: unknown }) {
  return (
    <Section title={title}>
      <div className="padded">
        <Block label={title}>{JSON.stringify(value, null, 2)}</Block>
      </div>
    </Section>
  );
}

function Details({ job, type }: { job: Job; type: JobType | undefined }) {
  const times = [
    [t('Added'), job.createdAt],
    // TRANSLATORS The time before which a job does not start
    [t('Not before'), job.runAt],
    [t('Started'), job.startedAt],
    [t('Ended'), job.finishedAt],
  ] as const;
  return (
    <Section title={t('Details')}>
      <dl className="facts padded">
        {job.progress && (
          <Fact name={t('Progress')}>
            <Progress label={t('Progress')} {...job.progress} />
          </Fact>
        )}
        {times.map(
          ([name, at]) =>
            at && (
              <Fact key={name} name={name}>
                <Time at={at} />
                <small>{exactTime(at)}</small>
              </Fact>
            ),
        )}
        {job.key !== null && (
          <Fact name={t('Key')}>
            <code>{job.key}</code>
          </Fact>
        )}
        <Fact name={t('Priority')}>{number(job.priority)}</Fact>
        {type && (
          <>
            <Fact name={t('Queue')}>
              <Link to={jobsPath({ queue: type.queue })}>{type.queue}</Link>
            </Fact>
            <Fact name={t('Attempts allowed')}>{number(type.attempts)}</Fact>
            <Fact name={t('Timeout')}>{duration(type.timeoutMs / 1000)}</Fact>
          </>
        )}
      </dl>
    </Section>
  );
}
