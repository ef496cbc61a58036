// Returns to an older version of a definition when only that one has workers left.
import { LOCK } from '../db/locks.js';
import type { Session } from '../db/session.js';
import {
  putInForce,
  readVersions,
  retireFailureHandlers,
  type Version,
} from '../ledger/publish.js';

/** Long enough for the only new worker of a rolling deploy to restart without the schedule flapping. */
const PATIENCE_MS = 60_000;

export class Rollbacks {
  #orphanedSince = new Map<string, number>();

  async check(session: Session): Promise<void> {
    await session.transaction(`SELECT pg_advisory_xact_lock(${LOCK.membership}, 0)`, async () => {
      for (const { from, to } of this.due(await readVersions(session), performance.now()))
        await putInForce(session, to, from);
      await retireFailureHandlers(session);
    });
  }

  /** `versions` has the newest first. */
  due(versions: Version[], now: number): { from: Version; to: Version }[] {
    const orphans = versions
      .filter((it) => it.inForce && !it.live)
      .flatMap((from) => {
        const to = versions.find((it) => it.type === from.type && it.live);
        return to ? [{ from, to, since: this.#orphanedSince.get(from.type) ?? now }] : [];
      });
    this.#orphanedSince = new Map(orphans.map(({ from, since }) => [from.type, since]));
    return orphans.filter(({ since }) => now - since >= PATIENCE_MS);
  }
}
