// Why a job has not started: a few words for lists, and a sentence that links to the cause.
import type { ReactNode } from 'react';
import type { Job, JobType, WaitingFor } from '../api/types.js';
import { duration, exactTime, number } from '../format.js';
import { t } from '../l10n.js';
import { jobsPath, Link } from '../shell/router.js';
import { Callout } from './callout.js';
import { fill } from './sentence.js';
import { Time } from './values.js';

const needsSomebody = ({ reason, cause }: WaitingFor) =>
  reason === 'paused' || reason === 'no-worker' || cause !== undefined;

function wordsFor(cause: NonNullable<WaitingFor['cause']>): string {
  return {
    'no-scheduler': t('No scheduler is leading'),
    delivery: t('The scheduler cannot deliver jobs'),
    'read-only': t('The database is read-only'),
    transaction: t('An open transaction has locked it'),
    database: t('The database was unavailable'),
    schema: t('No running worker has a schema that fits its arguments'),
    version: t('The running workers are older than its version'),
    secret: t('No running worker has the secret for its arguments'),
  }[cause];
}

export function ShortReason({ waitingFor }: { waitingFor: WaitingFor }) {
  const { reason, cause, until, blockedBy = '' } = waitingFor;
  const text = {
    // TRANSLATORS {when} is a time from now, such as "in 5 minutes"
    time: t('Due {when}'),
    // TRANSLATORS {when} is a time from now, such as "in 5 minutes"
    retry: t('Next attempt {when}'),
    // TRANSLATORS {when} is a time from now, such as "in 5 minutes"
    window: t('The maintenance window opens {when}'),
    parallel: t('Waits for job {job}'),
    limit: t('At its concurrency limit'),
    rate: t('At its rate limit'),
    paused: t('Its queue is paused'),
    'no-worker': t('No worker handles it'),
    backlog: t('Waits for a free slot'),
  }[reason];
  return (
    <span className={needsSomebody(waitingFor) ? 'toned warn' : undefined}>
      {fill(cause ? wordsFor(cause) : text, {
        when: until && <Time at={until} />,
        job: <Link to={`/jobs/${blockedBy}`}>{blockedBy}</Link>,
      })}
    </span>
  );
}

function sentenceFor({ reason }: WaitingFor, type: JobType | undefined): string {
  switch (reason) {
    case 'time':
      // TRANSLATORS {when} is a time from now, such as "in 5 minutes", and {time} a date with its time
      return t('It is not due yet. Its time comes {when}, on {time}.');
    case 'retry':
      return t('Attempt {attempt} failed. The next is due {when}, on {time}.');
    case 'window':
      // TRANSLATORS {window} is a link with the words "maintenance window"
      return t('It starts only in the {window}, which opens {when}, on {time}.');
    case 'parallel':
      // TRANSLATORS {job} is a link such as "job 42"
      return t('It may not run at the same time as {job}, which has not ended.');
    case 'limit':
      return type?.concurrency?.by
        ? t('{type} is at its limit of {limit} at a time for each {key}, and {job} holds a place.')
        : t('{type} is at its limit of {limit} at a time, and {job} holds a place.');
    case 'rate':
      return type?.rateLimit?.by
        ? t(
            '{type} is at its rate limit of {limit} in {period} for each {key}. There is room again {when}.',
          )
        : t('{type} is at its rate limit of {limit} in {period}. There is room again {when}.');
    case 'paused':
      return t('Its queue {queue} is paused.');
    case 'no-worker':
      return type
        ? t(
            'No running worker handles {type}. Start one that loads its app and serves the queue {queue}.',
          )
        : t(
            'No worker has ever registered {type}. Check the name, or start a worker with its app.',
          );
    case 'backlog':
      return t('It is due, and waits for a free slot on a worker.');
  }
}

export function Reason({
  job,
  waitingFor,
  type,
}: {
  job: Job;
  waitingFor: WaitingFor;
  type: JobType | undefined;
}) {
  const { reason, cause, until, message, blockedBy = '' } = waitingFor;
  const limit = reason === 'rate' ? type?.rateLimit : type?.concurrency;
  const parts: Record<string, ReactNode> = {
    when: until && <Time at={until} />,
    time: until && exactTime(until),
    attempt: number(job.attempt),
    // TRANSLATORS A link inside "It starts only in the {window}, which opens ..."
    window: <Link to="/setup#maintenance_window">{t('maintenance window')}</Link>,
    // TRANSLATORS A link inside a sentence
    job: <Link to={`/jobs/${blockedBy}`}>{t('job {id}', { id: blockedBy })}</Link>,
    type: <Link to={jobsPath({ type: job.type })}>{job.type}</Link>,
    queue: <Link to="/workers">{type?.queue}</Link>,
    limit: limit && number(limit.limit),
    key: <code>{limit?.by}</code>,
    period: type?.rateLimit && duration(type.rateLimit.perMs / 1000),
  };
  const text = cause ? `${wordsFor(cause)}.` : sentenceFor(waitingFor, type);
  return (
    <Callout
      tone={cause ? 'bad' : needsSomebody(waitingFor) ? 'warn' : 'info'}
      title={fill(text, parts)}
    >
      {cause && <p lang="en">{message}</p>}
      {(reason === 'backlog' || reason === 'no-worker') && cause !== 'transaction' && (
        <p>
          <Link to="/workers">{t('See the workers')}</Link>
        </p>
      )}
    </Callout>
  );
}
