// Small values that many pages show: times, links to jobs, progress and blocks of text.
import type { ReactNode } from 'react';
import type { Filter, Job } from '../api/types.js';
import { useNow } from '../clock.js';
import { exactTime, number, relative } from '../format.js';
import { t } from '../l10n.js';
import { jobsPath, Link } from '../shell/router.js';

export function Time({ at }: { at: string }) {
  return (
    <time dateTime={at} title={exactTime(at)}>
      {relative(at, useNow())}
    </time>
  );
}

export function TypeLink({ type, ...filter }: Filter & { type: string }) {
  return (
    <Link className="name" to={jobsPath({ type, ...filter })}>
      {type}
    </Link>
  );
}

/** A count of jobs, which links to their list unless it is zero. */
export function Count({ of, filter }: { of: number; filter: Filter | null }) {
  if (of === 0) return <span className="muted">{number(0)}</span>;
  return filter ? <Link to={jobsPath(filter)}>{number(of)}</Link> : number(of);
}

export function Progress({ done, total, label }: NonNullable<Job['progress']> & { label: string }) {
  if (!total) return t('{done} done', { done: number(done) });
  return (
    <span className="progress">
      <progress aria-label={label} value={done} max={total} />
      <span>{t('{done} of {total}', { done: number(done), total: number(total) })}</span>
    </span>
  );
}

/** Text of any length. It can take the focus so that the keyboard can scroll it. */
export function Block({ label, children }: { label: string; children: ReactNode }) {
  return (
    <pre role="group" aria-label={label} tabIndex={0}>
      {children}
    </pre>
  );
}

export function Fact({ name, children }: { name: string; children: ReactNode }) {
  return (
    <div>
      <dt>{name}</dt>
      <dd>{children}</dd>
    </div>
  );
}
