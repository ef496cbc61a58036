// Leader election. Every worker and scheduler is a candidate, and the one that gets an advisory lock leads.
import { pause } from '../core/clock.js';
import { errorMessage } from '../core/errors.js';
import { LEADER_SILENCE_MS } from '../core/timings.js';
import { LOCK } from '../db/locks.js';
import { Session } from '../db/session.js';
import { onlyRow } from '../db/sql.js';
import { hasLeader, recordTrouble } from '../ledger/processes.js';
import { Leader, type Member } from './leader.js';

const ELECTION_MS = 500;

// The leader speaks every second. The server ends its session if it falls silent, frozen or behind
// a handler that spins, and another process takes over. Commits need not wait for the disk: a
// release that a crash undoes is simply made again.
const LEADER_SESSION = `SET idle_session_timeout = ${LEADER_SILENCE_MS};
  SET idle_in_transaction_session_timeout = ${LEADER_SILENCE_MS}; SET synchronous_commit = off`;

export class Scheduler {
  readonly #stop = new AbortController();
  readonly #candidacy: Promise<void>;

  constructor(private readonly member: Member) {
    this.#candidacy = this.#keepTrying();
  }

  async stop(): Promise<void> {
    this.#stop.abort();
    await this.#candidacy;
  }

  async #keepTrying(): Promise<void> {
    const { db, presence, log } = this.member;
    while (!this.#stop.signal.aborted) {
      try {
        if (presence.current && !(await hasLeader(presence.current.session)))
          await this.#tryToLead();
      } catch (error) {
        log.warn(`scheduling was interrupted: ${errorMessage(error)}`);
        // So that waiting jobs say why, until a leader gets through a pass again.
        await recordTrouble(db, db.sessionName, `has failed: ${errorMessage(error)}`).catch(
          () => undefined,
        );
      }
      await pause(ELECTION_MS, this.#stop.signal);
    }
  }

  async #tryToLead(): Promise<void> {
    const session = await Session.open(await this.member.db.connection());
    try {
      await session.query(LEADER_SESSION);
      const { won } = onlyRow(
        await session.query<{ won: boolean }>(
          `SELECT pg_try_advisory_lock(${LOCK.leader}, 0) AS won`,
        ),
      );
      if (!won) return;
      this.member.log.info('this process now leads the schedulers');
      await new Leader(session, this.member).lead(this.#stop.signal);
    } finally {
      await session.close();
    }
  }
}
