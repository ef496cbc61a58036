// Turns a stored job's arguments into those that a definition expects: decrypted, upgraded and parsed.
import { Concealer } from '../core/conceal.js';
import { errorMessage, NightshiftError } from '../core/errors.js';
import type { SecretKey } from '../core/secret-key.js';
import { parseArguments, type Args } from '../definitions/arguments.js';
import type { AnyJob } from '../definitions/job.js';
import { unseal } from './sealing.js';

export interface StoredArguments {
  args: Args;
  sealed: string | null;
  /** Null for a job that was added by name before its type had a definition. It counts as current. */
  version: number | null;
}

export interface ReadArguments {
  /** As a producer with this definition would have given them. */
  input: unknown;
  /** As the handler gets them. */
  parsed: unknown;
  /** The names of those that the definition marks, or that the job's producer has. */
  sensitive: string[];
  /** Set if any of them is sensitive. */
  concealer: Concealer | undefined;
}

/** It throws if the definition refuses them. */
export function readArguments(
  job: AnyJob,
  { args, sealed, version }: StoredArguments,
  key: SecretKey | undefined,
): ReadArguments {
  if (sealed === null && !job.spec.sensitive) {
    const input = upgraded(job, args, version);
    const parsed = parseArguments(job.type, job.schema, input);
    return { input, parsed, sensitive: [], concealer: undefined };
  }
  const values = sealed === null ? undefined : unseal(job.type, sealed, key);
  const whole = values ? { ...args, ...values } : args;
  const sensitive = [...(job.spec.sensitive ?? []), ...Object.keys(values ?? {})];
  try {
    const input = upgraded(job, whole, version);
    const parsed = parseArguments(job.type, job.schema, input, sensitive);
    return {
      input,
      parsed,
      sensitive,
      concealer: new Concealer(sensitive, [whole, input, parsed]),
    };
  } catch (error) {
    // An upgrade can have moved a sensitive value to an argument that is not marked.
    throw new NightshiftError(new Concealer(sensitive, [whole]).text(errorMessage(error)));
  }
}

export function upgraded(job: AnyJob, args: Args, from: number | null): unknown {
  const { type, spec, upgradeArguments } = job;
  if (!upgradeArguments || from === null || from >= (spec.version ?? 1)) return args;
  try {
    // A copy, since the function may change what it is given, and is called more than once.
    return upgradeArguments(structuredClone(args), from);
  } catch (error) {
    throw new NightshiftError(
      `${type}: upgrade threw on the arguments of version ${from}: ${errorMessage(error)}`,
    );
  }
}
