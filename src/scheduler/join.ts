// Admits a worker or scheduler to the cluster, unless it disagrees with the others on delivery.
import { pause } from '../core/clock.js';
import { errorMessage, NightshiftError } from '../core/errors.js';
import { readAgreement, replaceAgreement } from '../db/agreements.js';
import { LOCK } from '../db/locks.js';
import type { Sql } from '../db/sql.js';
import type { AnyJob } from '../definitions/job.js';
import { listProcesses, type Offer, type ProcessRecord } from '../ledger/processes.js';
import { publishDefinitions, retireFailureHandlers } from '../ledger/publish.js';
import type { Member } from './leader.js';

/** The leader renews its mark at shorter intervals than this. */
const MARK_PATIENCE_MS = 8000;

export async function joinCluster(member: Member, offer: Offer, jobs: AnyJob[]): Promise<void> {
  const { db, presence, delivery } = member;
  const { name } = delivery.backend;
  await presence.id();
  await prepareDelivery(member);
  const deadline = performance.now() + MARK_PATIENCE_MS;
  for (;;) {
    // One Redis can have several addresses, so a mark that the leader left there settles it.
    const sameRedis = await delivery.backend.isMarked().catch(() => false);
    const other = await db.briefTransaction(async (tx) => {
      await tx.query(`SELECT pg_advisory_xact_lock(${LOCK.membership}, 0)`);
      const differing = await findDiffering(tx, name, sameRedis);
      if (differing) return differing;
      await replaceAgreement(tx, 'delivery', name);
      await publishDefinitions(tx, jobs);
      await presence.offer(offer, tx);
      await retireFailureHandlers(tx);
      return undefined;
    });
    if (!other) return;
    if (!isRedis(name) || !isRedis(other.delivery) || performance.now() > deadline) {
      throw new NightshiftError(
        `this process would deliver through ${name}, but ${other.role} ${other.name} delivers through ${other.delivery ?? ''}; ` +
          'give every process the same REDIS_URL, or stop them all before changing it',
      );
    }
    await pause(250);
  }
}

// A Redis that the cluster has used before is having an outage; any other is probably a mistake.
async function prepareDelivery({ db, delivery, log }: Member): Promise<void> {
  const { name } = delivery.backend;
  try {
    await delivery.prepare();
  } catch (error) {
    if (!isRedis(name)) throw error;
    const message = errorMessage(error);
    if (/WRONGPASS|NOAUTH/.test(message) || (await readAgreement(db, 'delivery')) !== name) {
      throw new NightshiftError(`${message}; check REDIS_URL`);
    }
    log.warn(`${message}; waiting for it to come back`);
  }
}

async function findDiffering(
  sql: Sql,
  name: string,
  sameRedis: boolean,
): Promise<ProcessRecord | undefined> {
  const others = (await listProcesses(sql)).filter((it) => it.delivery !== null);
  if (others.some((it) => it.delivery === name)) return undefined;
  return others.find((it) => !(sameRedis && isRedis(it.delivery)));
}

function isRedis(delivery: string | null): boolean {
  return delivery?.startsWith('Redis') ?? false;
}
