// Keeps sensitive arguments out of the ledger. A job's row has a mask in the place of each, and their
// values encrypted beside it. Its twin key and its lane are made from keyed hashes of them.
import { MASK } from '../core/conceal.js';
import { InvalidInputError, NightshiftError, quote } from '../core/errors.js';
import type { KeySource, SecretKey } from '../core/secret-key.js';
import { parseArguments, type Args } from '../definitions/arguments.js';
import { laneOf, twinKey } from '../definitions/lane.js';
import { traitsOf, type JobType, type NewJob } from './new-job.js';

/** The same jobs, as they may be stored. A key is needed only if one of them has a sensitive value. */
export async function sealJobs(
  jobType: JobType,
  jobs: NewJob[],
  keys: KeySource,
): Promise<NewJob[]> {
  const { sensitive } = traitsOf(jobType);
  if (sensitive.length === 0) return jobs;
  const sealed: NewJob[] = [];
  for (const job of jobs) {
    const args = JSON.parse(job.json) as Args;
    const names = sensitive.filter((name) => Object.hasOwn(args, name));
    sealed.push(
      names.length === 0 ? job : seal(jobType, job, args, names, await keys.require(job.type)),
    );
  }
  return sealed;
}

function seal(jobType: JobType, job: NewJob, args: Args, names: string[], key: SecretKey): NewJob {
  const { type, spec, schema } = jobType;
  const copied = names.find((name) => args[name] === MASK);
  if (copied !== undefined)
    throw new InvalidInputError(
      `${type}: argument ${quote(copied)} is the mask ${quote(MASK)} of another job's value; give the value itself`,
    );
  const twin = keyedTwinKey(type, job.json, key);
  const formerKeys = traitsOf(jobType).aliases.map((alias) => keyedTwinKey(alias, job.json, key));
  const parsed = parseArguments(type, schema, args, names);
  const values = Object.fromEntries(names.map((name) => [name, args[name]]));
  const masks = Object.fromEntries(names.map((name) => [name, MASK]));
  return {
    ...job,
    json: JSON.stringify({ ...args, ...masks }),
    sealed: key.seal(JSON.stringify(values), type),
    twinKey: twin,
    // A schedule can be older than the marking of its arguments as sensitive.
    formerKeys: job.recurs ? [...formerKeys, job.twinKey, ...job.formerKeys] : [],
    lane: spec ? laneOf(spec, twin, args, parsed, { key, names }) : '',
  };
}

/** The twin key of a job with sensitive values. */
export function keyedTwinKey(type: string, json: string, key: SecretKey): string {
  return twinKey(type, key.hash(json));
}

/** The values that `sealed` holds, by their arguments' names. */
export function unseal(type: string, sealed: string, key: SecretKey | undefined): Args {
  if (!key?.fits(sealed))
    throw new NightshiftError(
      `${type}: its sensitive arguments were encrypted with a secret that this process does not have; check NIGHTSHIFT_SECRET`,
    );
  try {
    return JSON.parse(key.open(sealed, type)) as Args;
  } catch {
    throw new NightshiftError(`${type}: its encrypted arguments are damaged; add the job again`);
  }
}
