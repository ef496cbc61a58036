// A definition under each of its names.
import type { AnyJob } from './job.js';

/** The definition itself, and a copy of it under each of its aliases, which starts no schedule. */
export function underEachName(job: AnyJob): AnyJob[] {
  const { schema, resultSchema, spec, upgradeArguments } = job;
  const shared = { schema, resultSchema, spec, upgradeArguments, nextRun: job.nextRun.bind(job) };
  const aliases = spec.names?.slice(1) ?? [];
  return [job, ...aliases.map((type) => ({ ...shared, type, autoStart: false }))];
}
