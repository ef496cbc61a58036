// What becomes of a job that a worker has declined, given the workers that are alive. It is pure.
import { ANY_SCHEMA } from '../definitions/spec.js';
import { hasSchema, parseDeclined, type Objection } from '../ledger/editions.js';
import type { Snapshot } from '../ledger/snapshot.js';

/** How long the workers of a deploy may take to follow its producers. */
const WORKERS_FOLLOW_WITHIN_MS = 15 * 60_000;

export interface Deployment {
  now: Date;
  /** The editions of a type that live workers have. */
  editionsOf(type: string): string[];
  /** In epoch milliseconds. Null if that is not known yet. */
  firstSeenAt(type: string, declined: string): number | null;
}

/** `offer`: a live worker has not declined it. `waive`: it is to run although it does not fit. */
export type Fate =
  { kind: 'offer' | 'waive' } | { kind: 'wait'; cause: Objection; message: string; until?: Date };

export function deploymentOf({
  now,
  workers,
  declined: groups,
}: Pick<Snapshot, 'now' | 'workers' | 'declined'>): Deployment {
  return {
    now,
    editionsOf: (type) =>
      workers
        .flatMap((worker) => worker.channels)
        .flatMap(({ types, editions }) => editions?.[types.indexOf(type)] ?? []),
    firstSeenAt: (type, declined) =>
      groups.find((it) => it.type === type && it.declined === declined)?.firstSeenAt ?? null,
  };
}

export function fateOf(type: string, declined: string, deployment: Deployment): Fate {
  const { schemaId, version, objections } = parseDeclined(declined);
  const live = deployment.editionsOf(type);
  if (live.some((edition) => !objections.has(edition))) return { kind: 'offer' };
  const someObjectTo = (cause: Objection) => live.some((it) => objections.get(it) === cause);

  if (someObjectTo('schema') && !live.some((edition) => hasSchema(edition, schemaId))) {
    // A definition without a schema is no sign that other workers are on their way.
    if (schemaId === ANY_SCHEMA) return { kind: 'waive' };
    const message = `it was added under a schema of ${type} that no running worker has, and theirs would refuse or drop one of its arguments; deploy workers that it fits (for an older job, with "version" and "upgrade")`;
    const firstSeenAt = deployment.firstSeenAt(type, declined);
    if (firstSeenAt === null) return { kind: 'wait', cause: 'schema', message };
    const until = new Date(firstSeenAt + WORKERS_FOLLOW_WITHIN_MS);
    if (until <= deployment.now) return { kind: 'waive' };
    return {
      kind: 'wait',
      cause: 'schema',
      message: `${message}, or it is given to any at ${until.toISOString()}`,
      until,
    };
  }
  const cause = someObjectTo('secret') ? 'secret' : 'version';
  const message =
    cause === 'secret'
      ? `its sensitive arguments were encrypted with a secret that no running worker of ${type} has; give the workers the NIGHTSHIFT_SECRET of the process that added it`
      : `it was added under version ${version} of ${type}, and the running workers have an older one; deploy a worker with that version or a later one`;
  return { kind: 'wait', cause, message };
}
