// The cluster's metrics in Prometheus's text format. They come from the ledger, so every process gives the same.
import { readQueues } from '../client/views/queues.js';
import { readScheduleLateness } from '../client/views/schedules.js';
import { readWorkers } from '../client/views/workers.js';
import type { Sql } from '../db/sql.js';
import { OUTCOMES } from '../ledger/job.js';
import { BOUNDS, readTotals, type Total } from '../ledger/tally.js';

export const CONTENT_TYPE = 'text/plain; version=0.0.4; charset=utf-8';

type Labels = Record<string, string>;
type Sample = [labels: Labels, value: number | boolean, suffix?: string];

const underWay = new WeakMap<Sql, Promise<string>>();

/** Concurrent scrapes share one set of queries, because the endpoint needs no authentication. */
export function renderMetrics(sql: Sql): Promise<string> {
  const text = underWay.get(sql) ?? render(sql).finally(() => underWay.delete(sql));
  underWay.set(sql, text);
  return text;
}

async function render(sql: Sql): Promise<string> {
  const [{ snapshot, queues }, totals, { workers }] = await Promise.all([
    readQueues(sql),
    readTotals(sql),
    readWorkers(sql),
  ]);
  const lateness = await readScheduleLateness(sql, snapshot);
  const types = queues.flatMap((queue) => queue.types);
  const queueOf = new Map(types.map((it) => [it.type, it.queue]));
  const of = (type: string): Labels => ({ queue: queueOf.get(type) ?? '', type });
  const published = snapshot.types.map((it) => it.type);
  const totalOf = new Map(totals.map((it) => [`${it.type} ${it.measure} ${it.bucket}`, it]));
  const histogram = (measure: Total['measure']) =>
    published.flatMap((type) =>
      buckets(of(type), (bound) => totalOf.get(`${type} ${measure} ${bound}`)),
    );
  const working = workers.filter((it) => it.role === 'worker');
  const sum = (field: 'slots' | 'slotsInUse') =>
    working.reduce((total, it) => total + it[field], 0);

  return [
    family(
      'jobs',
      'gauge',
      'Jobs that are due, due later, running or have failed for good.',
      types.flatMap((it) =>
        (['due', 'later', 'running', 'failed'] as const).map((state): Sample => [
          { ...of(it.type), state },
          it[state],
        ]),
      ),
    ),
    family(
      'oldest_due_job_age_seconds',
      'gauge',
      'How long the oldest due job has been waiting.',
      types.map((it) => [of(it.type), it.oldestDueSeconds ?? 0]),
    ),
    // Every outcome is reported even at zero, so that `rate()` sees a type's first failure.
    family(
      'runs_total',
      'counter',
      'Runs that have ended, by how.',
      published.flatMap((type) =>
        OUTCOMES.map((outcome): Sample => [
          { ...of(type), outcome },
          totalOf.get(`${type} outcome ${outcome}`)?.runs ?? 0,
        ]),
      ),
    ),
    family(
      'wait_seconds',
      'histogram',
      'The time from when a job was due to the start of its run.',
      histogram('wait'),
    ),
    family('run_seconds', 'histogram', 'How long runs took.', histogram('run')),
    family(
      'schedule_lateness_seconds',
      'gauge',
      'How long the most overdue schedule of a type has not started.',
      lateness.map((it) => [of(it.type), it.seconds]),
    ),
    family(
      'type_served',
      'gauge',
      'Whether a running worker handles the type.',
      types.map((it) => [of(it.type), it.served]),
    ),
    family(
      'queue_paused',
      'gauge',
      'Whether the queue is paused.',
      queues.map((it) => [{ queue: it.name ?? '' }, it.paused]),
    ),
    family('workers', 'gauge', 'Live workers.', [[{}, working.length]]),
    family('worker_slots', 'gauge', 'The slots of all live workers.', [[{}, sum('slots')]]),
    family('worker_slots_in_use', 'gauge', 'Those of them that run a job.', [
      [{}, sum('slotsInUse')],
    ]),
    family('scheduler_up', 'gauge', 'Whether a scheduler leads and can deliver jobs.', [
      [{}, workers.some((it) => it.leader) && snapshot.trouble === null],
    ]),
  ].join('');
}

function buckets(labels: Labels, totalUpTo: (bound: string) => Total | undefined): Sample[] {
  let [runs, seconds] = [0, 0];
  const counts = [...BOUNDS.map(String), '+Inf'].map((le): Sample => {
    runs += totalUpTo(le)?.runs ?? 0;
    seconds += totalUpTo(le)?.seconds ?? 0;
    return [{ ...labels, le }, runs, '_bucket'];
  });
  return [...counts, [labels, seconds, '_sum'], [labels, runs, '_count']];
}

// Written by hand because prom-client cannot give a histogram that was counted elsewhere.
function family(name: string, kind: string, help: string, samples: Sample[]): string {
  const lines = samples.map(([labels, value, suffix = '']) => {
    const pairs = Object.entries(labels).map(([label, text]) => `${label}=${JSON.stringify(text)}`);
    return `nightshift_${name}${suffix}${pairs.length > 0 ? `{${pairs.join()}}` : ''} ${Number(value)}\n`;
  });
  return `# HELP nightshift_${name} ${help}\n# TYPE nightshift_${name} ${kind}\n${lines.join('')}`;
}
