// Writes history directly, for tests that need many ended jobs or ones of a certain age.

/** Moves the live jobs that match `where` to the history, as if they had ended now in `state`. */
export function endAs(db, state, where = 'true') {
  const columns = 'id, type, args, twin_key, lane, priority, created_at, run_at';
  return db.query(
    `WITH gone AS (DELETE FROM nightshift.live_jobs WHERE ${where} RETURNING ${columns})
     INSERT INTO nightshift.ended_jobs (${columns}, state, finished_at) SELECT *, $1, now() FROM gone`,
    [state],
  );
}
