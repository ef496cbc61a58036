// Works out which stored jobs `has` and `remove` mean.
import { encodeArguments } from '../definitions/arguments.js';
import { isJob } from '../definitions/job.js';
import { twinKey } from '../definitions/lane.js';
import { traitsOf } from '../ledger/new-job.js';
import { keyedTwinKey } from '../ledger/sealing.js';
import type { JobRef } from './client.js';
import type { Port, Twins } from './port.js';
import { typeOf } from './requests.js';

/** One for the type, and one for each alias of a definition. Without `args`, all their jobs. */
export async function twinsOf(port: Port, job: JobRef, args: unknown): Promise<Twins[]> {
  const own = typeOf(job);
  const types = isJob(job) ? [own, ...traitsOf(job).aliases] : [own];
  if (args === undefined)
    return types.map((type) => ({ type, json: undefined, sensitive: [], twinKeys: [] }));
  const json = encodeArguments(own, args, true);
  const { sensitive } = traitsOf(isJob(job) ? job : await port.lookUp(own, undefined));
  const isSealed = sensitive.some(
    (name) => Reflect.get(Object(args) as object, name) !== undefined,
  );
  const key = isSealed ? await port.keys?.require(own) : undefined;
  // A job can be older than the marking of its arguments as sensitive, so the plain key counts too.
  return types.map((type) => ({
    type,
    json,
    sensitive,
    twinKeys: [twinKey(type, json), ...(key ? [keyedTwinKey(type, json, key)] : [])],
  }));
}
