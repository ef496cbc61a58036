// Which workers may run a job while a deploy is under way. A worker's edition of a type is its schema,
// its version and its secret. A worker that would spoil a job declines it, the job remembers that
// edition, and the scheduler offers it only to others. This is pure.
import type { SecretKey } from '../core/secret-key.js';
import { droppedBy } from '../definitions/dropped.js';
import type { AnyJob } from '../definitions/job.js';
import { schemaIdOf } from '../definitions/schema-id.js';
import { GUESSED } from '../definitions/spec.js';
import { readArguments, type StoredArguments } from './stored-arguments.js';

/** `schema`: it would refuse or drop an argument. `version`: it is too old. `secret`: it cannot decrypt. */
export type Objection = 'schema' | 'version' | 'secret';

/** What a job remembers of the definition that it was added under, and of who has declined it. */
export interface Provenance extends StoredArguments {
  /** Null if the job is to run under whatever schema its worker has. */
  schemaId: string | null;
  /** `SCHEMA.VERSION`, and then `OBJECTION:EDITION` for each edition, with spaces between. */
  declined: string | null;
}

export interface Declined {
  schemaId: string;
  /** The job was added by name, so its schema and version are only those that were in force. */
  isGuess: boolean;
  version: string;
  /** By edition. */
  objections: Map<string, Objection>;
}

/** An index holds the text, which limits its length. The oldest are forgotten, and may be asked again. */
const MAX_OBJECTIONS = 40;

export function editionOf(job: AnyJob, key: SecretKey | undefined): string {
  return `${schemaIdOf(job)}.${job.spec.version ?? 1}.${key?.fingerprint ?? ''}`;
}

export function hasSchema(edition: string, schemaId: string): boolean {
  return edition.startsWith(`${schemaId}.`);
}

/** The job's new `declined`, if a worker with this definition and key must not run it. */
export function decline(
  job: AnyJob,
  stored: Provenance,
  key: SecretKey | undefined,
): string | undefined {
  const objection = objectionTo(job, stored, key);
  if (!objection) return undefined;
  const earlier = stored.declined?.split(' ').slice(1) ?? [];
  const all = new Set([...earlier, `${objection}:${editionOf(job, key)}`]);
  const own = `${stored.schemaId ?? ''}.${stored.version ?? ''}`;
  return [own, ...[...all].slice(-MAX_OBJECTIONS)].join(' ');
}

export function parseDeclined(text: string): Declined {
  const [own = '', ...rest] = text.split(' ');
  const [schemaId = '', version = ''] = own.split('.');
  const objections = rest.map((it) => it.split(':').reverse() as [string, Objection]);
  const isGuess = schemaId.startsWith(GUESSED);
  return {
    schemaId: schemaId.slice(Number(isGuess)),
    isGuess,
    version,
    objections: new Map(objections),
  };
}

function objectionTo(
  job: AnyJob,
  stored: Provenance,
  key: SecretKey | undefined,
): Objection | undefined {
  const { schemaId, version, sealed } = stored;
  if (version !== null && version > (job.spec.version ?? 1)) return 'version';
  if (sealed !== null && !key?.fits(sealed)) return 'secret';
  if (schemaId === null || schemaId === schemaIdOf(job)) return undefined;
  try {
    const { input } = readArguments(job, stored, key);
    // An upgrade often leaves the old name of an argument beside the new one.
    const isUpgraded = job.upgradeArguments && (version ?? Infinity) < (job.spec.version ?? 1);
    if (isUpgraded || !job.schema) return undefined;
    return droppedBy(job.schema, input).length > 0 ? 'schema' : undefined;
  } catch {
    return 'schema';
  }
}
