// History of several ages, for the tests of a changed retention.

/** Completed jobs that ended 1, 3 and 10 days ago, and a failed one of 3 days. The default retention keeps all but the oldest. */
export async function addOldHistory(db) {
  await db.query(`
    INSERT INTO nightshift.ended_jobs (id, type, args, twin_key, state, run_at, finished_at)
    SELECT nextval('nightshift.jobs_id_seq'), 'old', '{}', gen_random_uuid(), state, now(), now() - days * interval '1 day'
    FROM (VALUES ('completed', 1), ('completed', 3), ('completed', 10), ('failed', 3)) AS ages (state, days)`);
}
