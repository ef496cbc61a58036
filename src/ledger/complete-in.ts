// Completes a job inside a transaction that its handler has opened on a connection of its own. That
// transaction then locks the job's row, so this file also finds it, and ends it when the run is over.
import { errorCode, PermanentError } from '../core/errors.js';
import { own } from '../db/driver.js';
import { LOCK } from '../db/locks.js';
import { numbers, onlyRow, type Sql } from '../db/sql.js';
import { endRuns } from './end.js';
import type { Ending } from './ending.js';
import { movedOn, type RunId } from './run.js';

/** What became of a completion in somebody else's transaction. */
export type Verdict = 'committed' | 'rolled-back' | 'open';

const NOT_ALLOWED = '42501';
const TRANSACTION_ID = own('SELECT pg_current_xact_id()::text AS id');

// A row lock does not say who has it, but this lock does.
const markOf = (id: string) => `(${id} % 2147483647)::int`;
const HOLDERS = `
  SELECT wanted.id, pid FROM unnest($1::bigint[]) AS wanted (id) JOIN pg_locks ON objid::int = ${markOf('wanted.id')}
  WHERE locktype = 'advisory' AND classid = ${LOCK.completion} AND objsubid = 2
    AND database = (SELECT oid FROM pg_database WHERE datname = current_database())`;

const LOCK_JOB = `
  SELECT pg_current_xact_id()::text AS id, pg_advisory_xact_lock_shared(${LOCK.completion}, ${markOf('$1::text::bigint')})::text AS mark,
    coalesce((SELECT 'locked' FROM nightshift.live_jobs WHERE id = $1::text::bigint AND token = $2::text::int AND state = 'running' FOR UPDATE),
             nightshift.fail_transaction($3::text)) AS job`;

/** Gives the transaction's id. If the run has lost its job it throws, and the transaction cannot commit. */
export async function completeIn(tx: Sql, ending: Ending): Promise<string> {
  const first = onlyRow(await tx.query<{ id: string }>(TRANSACTION_ID));
  const { id } = onlyRow(
    await tx.query<{ id: string }>(LOCK_JOB, [ending.id, String(ending.token), movedOn(ending)]),
  );
  if (id !== first.id) throw needsTransaction();
  await endRuns(tx, [ending]);
  return id;
}

export function needsTransaction(): Error {
  return new PermanentError(
    'completeIn needs an open transaction, and got a pool or a connection outside one; pass the `tx` that your library gives its callback',
  );
}

// The job's row decides, since a transaction can roll back to a savepoint and still commit.
export async function readVerdict(sql: Sql, run: RunId, transactionId: string): Promise<Verdict> {
  const status = await sql.query(own(`SELECT WHERE pg_xact_status($1::xid8) = 'in progress'`), [
    transactionId,
  ]);
  if (status.rows.length > 0) return 'open';
  const ended = `SELECT FROM nightshift.ended_jobs WHERE id = $1 AND token = $2 AND state = 'completed'`;
  return (await sql.query(ended, [run.id, run.token])).rows.length > 0
    ? 'committed'
    : 'rolled-back';
}

/**
 * Makes the transaction fail, which frees its locks and leaves its connection whole. Closing that would
 * raise an error event in the host's driver, which ends the process unless somebody listens.
 */
export async function failTransaction(
  sql: Sql,
  tx: Sql,
  { id }: RunId,
  transactionId: string,
): Promise<void> {
  const pid = (await findCompleting(sql, [id])).get(id);
  if (pid === undefined) return;
  // The connection may have gone on to another transaction by now, which this must leave alone.
  tx.query(
    `SELECT nightshift.fail_transaction($2::text) WHERE pg_current_xact_id_if_assigned()::text = $1::text`,
    [transactionId, `the run of job ${id} was stopped, so its transaction is rolled back`],
  ).catch(() => undefined);
  // That statement waits its turn behind one that is running.
  await sql.query(own(`SELECT pg_cancel_backend(pid) FROM (${HOLDERS}) h WHERE pid = $2`), [
    numbers([id]),
    pid,
  ]);
}

/** By job id, the server's process for each open transaction that has called `completeIn` for one of these. */
export async function findCompleting(sql: Sql, ids: string[]): Promise<Map<string, number>> {
  if (ids.length === 0) return new Map();
  const text = own(`SELECT id::text, pid FROM (${HOLDERS}) h`);
  const { rows } = await sql.query<{ id: string; pid: number }>(text, [numbers(ids)]);
  return new Map(rows.map(({ id, pid }) => [id, pid]));
}

/** Closes their connections, where this role may. `sql` is in no transaction. Gives their jobs' ids. */
export async function disconnectCompleting(sql: Sql, ids: string[]): Promise<string[]> {
  const ended: string[] = [];
  for (const [id, pid] of await findCompleting(sql, ids)) {
    try {
      await sql.query('SELECT pg_terminate_backend($1)', [pid]);
      ended.push(id);
    } catch (error) {
      if (errorCode(error) !== NOT_ALLOWED) throw error;
    }
  }
  return ended;
}
