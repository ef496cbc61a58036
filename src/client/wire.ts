// Gives jobs and attempts their dates back, after JSON has made text of them.
import type { Attempt } from '../ledger/job.js';
import type { JobInfo } from './client.js';

/** A value as it is after a trip through JSON. */
export type Json<Value> = Value extends Date
  ? string
  : Value extends object
    ? { [Key in keyof Value]: Json<Value[Key]> }
    : Value;

const dateOrNull = (text: string | null) => (text === null ? null : new Date(text));

export function jobFromJson({ waitingFor, ...job }: Json<JobInfo>): JobInfo {
  return {
    ...job,
    createdAt: new Date(job.createdAt),
    runAt: new Date(job.runAt),
    startedAt: dateOrNull(job.startedAt),
    finishedAt: dateOrNull(job.finishedAt),
    waitingFor: waitingFor && reasonFromJson(waitingFor),
  };
}

function reasonFromJson({ until, ...reason }: NonNullable<Json<JobInfo>['waitingFor']>) {
  return until === undefined ? reason : { ...reason, until: new Date(until) };
}

export function attemptFromJson(attempt: Json<Attempt>): Attempt {
  return {
    ...attempt,
    startedAt: new Date(attempt.startedAt),
    finishedAt: dateOrNull(attempt.finishedAt),
  };
}
