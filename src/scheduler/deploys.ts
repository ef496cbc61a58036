// What becomes of a job that a worker has declined, given the workers that are alive. It is pure.
import { ANY_SCHEMA } from '../definitions/spec.js';
import type { Waiver } from '../ledger/declined.js';
import { hasSchema, parseDeclined, type Objection } from '../ledger/editions.js';
import type { Snapshot } from '../ledger/snapshot.js';

/** How long the workers of a deploy may take to follow its producers. */
const WORKERS_FOLLOW_WITHIN_MS = 15 * 60_000;

export interface Deployment {
  now: Date;
  /** The editions of a type that live workers have. */
  editionsOf(type: string): string[];
  /** The `version` of the definition in force. */
  versionOf(type: string): number;
  /** In epoch milliseconds. Null if that is not known yet. */
  firstSeenAt(type: string, declined: string): number | null;
}

/** `offer`: a live worker has not declined it. `waive`: it is to forget its schema or its version. */
export type Fate =
  | { kind: 'offer' }
  | { kind: 'waive'; what: Waiver }
  | { kind: 'wait'; cause: Objection; message: string; until?: Date };

export function deploymentOf({
  now,
  workers,
  types: states,
  declined: groups,
}: Pick<Snapshot, 'now' | 'workers' | 'types' | 'declined'>): Deployment {
  return {
    now,
    editionsOf: (type) =>
      workers
        .flatMap((worker) => worker.channels)
        .flatMap(({ types, editions }) => editions?.[types.indexOf(type)] ?? []),
    versionOf: (type) => states.find((it) => it.type === type)?.spec.version ?? 1,
    firstSeenAt: (type, declined) =>
      groups.find((it) => it.type === type && it.declined === declined)?.firstSeenAt ?? null,
  };
}

export function fateOf(type: string, declined: string, deployment: Deployment): Fate {
  const { schemaId, isGuess, version, objections } = parseDeclined(declined);
  const live = deployment.editionsOf(type);
  if (live.some((edition) => !objections.has(edition))) return { kind: 'offer' };
  const someObjectTo = (cause: Objection) => live.some((it) => objections.get(it) === cause);

  // A guess was wrong if the workers that it points to object, or if their version has been rolled back.
  const isRefuted = someObjectTo('schema') || deployment.versionOf(type) < Number(version);
  if (isGuess && someObjectTo('version') && isRefuted) return { kind: 'waive', what: 'version' };
  const own = live.filter((edition) => hasSchema(edition, schemaId));
  if (own.some((edition) => objections.get(edition) === 'schema'))
    return { kind: 'waive', what: 'schema' };

  if (someObjectTo('schema') && own.length === 0) {
    // A job that was added with no schema is no sign that other workers are on their way.
    if (schemaId === ANY_SCHEMA) return { kind: 'waive', what: 'schema' };
    const message = `it was added under a schema of ${type} that no running worker has, and theirs would refuse or drop one of its arguments; deploy workers that it fits (for an older job, with "version" and "upgrade")`;
    const firstSeenAt = deployment.firstSeenAt(type, declined);
    if (firstSeenAt === null) return { kind: 'wait', cause: 'schema', message };
    const until = new Date(firstSeenAt + WORKERS_FOLLOW_WITHIN_MS);
    if (until <= deployment.now) return { kind: 'waive', what: 'schema' };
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
