// A scan's queue of remaining work. It is kept in the database, so that memory use stays flat and
// other processes can share or resume the work.
import { onlyRow, type Sql } from '../../db/sql.js';
import { PRESENT } from '../index/rows.js';

/** Stages run in this order. A stage begins only when the earlier ones have no steps left. */
export const STAGE = {
  list: 1,
  /** List again, now that every file that only moved has been found. */
  settle: 2,
  remove: 3,
};

interface Step {
  /** The id of the index row. */
  id: number;
  /** Null if the row is no longer present. */
  path: string | null;
  stableId: string | null;
}

export interface Round {
  stage: number;
  /** Empty if other jobs have claimed all of the stage's remaining steps. */
  steps: Step[];
  /** A timestamp, as text, from before any of the round's listings started. */
  began: string;
}

const FEWEST_STEPS = 16;
const MOST_STEPS = 500;
/** A listing round claims about a quarter of the free steps, to leave some for other workers. */
const SHARE = 4;

const FREE = 'job_id = $1 AND stage = $2 AND (taken_by IS NULL OR taken_by = $3)';

const TAKE = `
  WITH free AS (SELECT file_id FROM nightshift.scan_steps WHERE ${FREE} ORDER BY file_id LIMIT ${MOST_STEPS * SHARE}),
  mine AS (
    SELECT file_id FROM free ORDER BY file_id
    LIMIT least(${MOST_STEPS}, greatest(${FEWEST_STEPS}, (SELECT count(*) FROM free) / $4))
  ),
  taken AS (
    UPDATE nightshift.scan_steps SET taken_by = $3
    WHERE job_id = $1 AND stage = $2 AND file_id = ANY (ARRAY(SELECT file_id FROM mine))
  ),
  forgotten AS (DELETE FROM nightshift.scan_pages WHERE job_id = $1 AND folder_id = ANY (ARRAY(SELECT file_id FROM mine)))
  SELECT file_id::float8 AS id, f.path, f.stable_id AS "stableId" FROM mine
  LEFT JOIN LATERAL (SELECT * FROM nightshift.files f WHERE f.id = file_id AND ${PRESENT} LIMIT 1) f ON true ORDER BY 1`;

/**
 * Claims a round for the job `taker`. Returns undefined if no steps are left up to `lastStage`.
 * Needs the index's lock.
 */
export async function takeRound(
  tx: Sql,
  jobId: string,
  taker: string,
  lastStage: number,
): Promise<Round | undefined> {
  const { stage, began } = onlyRow(
    await tx.query<{ stage: number | null; began: string }>(
      'SELECT min(stage) AS stage, statement_timestamp()::text AS began FROM nightshift.scan_steps WHERE job_id = $1',
      [jobId],
    ),
  );
  if (stage === null || stage > lastStage) return undefined;
  const share = stage === STAGE.list ? SHARE : 1;
  return { stage, began, steps: (await tx.query<Step>(TAKE, [jobId, stage, taker, share])).rows };
}

/** The steps that one job took in one transaction. */
export interface Taking {
  taker: string;
  /** The rows' `xmin`. It changes if the job takes them again in a later run. */
  version: string;
}

export async function readTakings(sql: Sql, jobId: string, stage: number): Promise<Taking[]> {
  const { rows } = await sql.query<Taking>(
    `SELECT DISTINCT taken_by::text AS taker, xmin::text AS version FROM nightshift.scan_steps
     WHERE job_id = $1 AND stage = $2 AND taken_by IS NOT NULL`,
    [jobId, stage],
  );
  return rows;
}

/**
 * Releases these claims, except for steps that were claimed again after `takings` was read. Needs
 * the index's lock.
 */
export async function freeSteps(tx: Sql, jobId: string, takings: Taking[]): Promise<void> {
  await tx.query(
    'UPDATE nightshift.scan_steps SET taken_by = NULL WHERE job_id = $1 AND xmin::text = ANY ($2)',
    [jobId, takings.map(({ version }) => version)],
  );
}

/** Whether at least `count` folders wait to be listed by anybody. */
export async function hasSpareSteps(sql: Sql, jobId: string, count: number): Promise<boolean> {
  const { rows } = await sql.query(
    `SELECT FROM nightshift.scan_steps WHERE ${FREE} OFFSET $4 LIMIT 1`,
    [jobId, STAGE.list, null, count - 1],
  );
  return rows.length > 0;
}

export async function addSteps(tx: Sql, jobId: string, stage: number, ids: number[]) {
  if (ids.length === 0) return;
  await tx.query(
    `INSERT INTO nightshift.scan_steps (job_id, stage, file_id) SELECT $1, $2, unnest($3::bigint[])
     ON CONFLICT DO NOTHING`,
    [jobId, stage, ids],
  );
}

export async function finishSteps(tx: Sql, jobId: string, stage: number, ids: number[]) {
  if (ids.length === 0) return;
  await tx.query(
    `WITH forgotten AS (DELETE FROM nightshift.scan_pages WHERE job_id = $1 AND folder_id = ANY ($3::bigint[]))
     DELETE FROM nightshift.scan_steps WHERE job_id = $1 AND stage = $2 AND file_id = ANY ($3::bigint[])`,
    [jobId, stage, ids],
  );
}
