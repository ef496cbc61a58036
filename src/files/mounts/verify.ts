// Checks that mounts can be reached, with `$user` filled in for each user who has them.
import { byStorage, noSuchMount, type Mounts } from './mounts.js';
import { differsByUser, mountOf } from './rule.js';

export interface Verdict {
  id: number;
  mountPoint: string;
  backend: string;
  ok: boolean;
  error: string | null;
}

// Check several mounts concurrently, because each server that is down costs a whole timeout.
const AT_ONCE = 8;

/** All mounts, or the one with `id`. A place that many users share is tried and listed once. */
export async function verifyMounts(mounts: Mounts, id?: number): Promise<Verdict[]> {
  const inForce = (await mounts.views()).flatMap((view) => view.external);
  const rules = (await mounts.rules()).filter((rule) => rule.id === (id ?? rule.id));
  if (id !== undefined && rules.length === 0) throw noSuchMount(id);
  const places = rules.flatMap((rule) => {
    const ofRule = differsByUser(rule)
      ? inForce.filter((mount) => mount.id === rule.id)
      : [mountOf(rule, null)];
    return [...byStorage(ofRule).values()].map(([mount]) => ({ ...mount, id: rule.id }));
  });
  const verdicts: Verdict[] = [];
  const queue = places.entries();
  async function work() {
    for (const [index, place] of queue) {
      const error = await mounts.faultOf(place);
      const { mountPoint, backend } = place;
      verdicts[index] = { id: place.id, mountPoint, backend, ok: error === null, error };
    }
  }
  await Promise.all(Array.from({ length: AT_ONCE }, work));
  return verdicts;
}
