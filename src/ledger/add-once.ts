// Adds jobs under a key, so that a caller who has to repeat a request gets the first answer again.
import { hash } from 'node:crypto';
import { ConflictError, quote } from '../core/errors.js';
import type { Database } from '../db/database.js';
import { onlyRow, type Sql } from '../db/sql.js';
import type { Added, Stored } from './add.js';
import { addJobsUnderLocks } from './add-store.js';
import { whenKeysAreFree } from './keys.js';
import type { NewJob } from './new-job.js';

export interface IdempotencyKey {
  /** Two callers may choose the same key. */
  owner: string;
  key: string;
}

// The update changes nothing, but waits for a first request that is still under way and gives its row.
const TAKE_KEY = `
  INSERT INTO nightshift.idempotency_keys AS k (owner, key, request) VALUES ($1, $2, $3)
  ON CONFLICT (owner, key) DO UPDATE SET request = k.request RETURNING request, answer`;

/** `asked` is whatever the caller gave beside types and arguments. The key commits with the jobs. */
export function addJobsOnce(
  db: Database,
  jobs: NewJob[],
  { owner, key }: IdempotencyKey,
  asked: object,
): Promise<Stored[]> {
  const request = hash('sha256', JSON.stringify([asked, jobs.map((job) => job.twinKey)]));
  return whenKeysAreFree(db, async (tx) => {
    const first = onlyRow(
      await tx.query<{ request: string; answer: Added[] | null }>(TAKE_KEY, [owner, key, request]),
    );
    if (first.request !== request)
      throw new ConflictError(
        `the Idempotency-Key ${quote(key)} was used for a different request; give each request a key of its own`,
      );
    if (first.answer) return first.answer;
    const added = await addJobsUnderLocks(tx, jobs);
    await tx.query(
      'UPDATE nightshift.idempotency_keys SET answer = $3 WHERE owner = $1 AND key = $2',
      [owner, key, JSON.stringify(added, ['id', 'created'])],
    );
    return added;
  });
}

export async function pruneKeys(sql: Sql): Promise<void> {
  await sql.query(
    `DELETE FROM nightshift.idempotency_keys WHERE created_at < now() - interval '24 hours'`,
  );
}
