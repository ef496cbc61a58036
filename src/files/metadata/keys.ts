// The keys that the cluster knows, and the indexing of values that were stored before their key was indexed.
import type { Database } from '../../db/database.js';
import { LOCK } from '../../db/locks.js';
import type { Sql } from '../../db/sql.js';
import { indexValues, PLAIN_PLANS } from './store.js';
import {
  checkKey,
  refusal,
  type KeyOptions,
  type KnownKeys,
  type MetadataKey,
  type MetadataValue,
} from './values.js';

const VALUES_A_STEP = 10_000;
const EXCLUDE_WRITERS = `SELECT pg_advisory_xact_lock(${LOCK.metadataKeys}, 0), ${PLAIN_PLANS}`;

export async function readKeys(sql: Sql): Promise<KnownKeys> {
  const { rows } = await sql.query<
    MetadataKey & { key: string; declared: boolean; indexing: boolean }
  >(
    `SELECT key, type, indexed, edit, declared, indexing_after IS NOT NULL AS indexing
     FROM nightshift.metadata_keys ORDER BY key`,
  );
  return new Map(rows.map(({ key, ...known }) => [key, known]));
}

const DEFINE = `
  INSERT INTO nightshift.metadata_keys AS old (key, type, indexed, edit, declared, indexing_after)
  VALUES ($1, $2, $3, $4, $5, NULL)
  ON CONFLICT (key) DO UPDATE SET type = $2, indexed = $3, edit = $4, declared = $5,
    indexing_after = CASE WHEN NOT $3 THEN NULL WHEN old.indexed THEN old.indexing_after ELSE 0 END`;

/** Creates or changes a key. Existing values are not indexed here; `finishIndexing` does that. */
export async function defineKey(db: Database, key: string, options: KeyOptions, declare = true) {
  checkKey(key, options);
  await db.briefTransaction(async (tx) => {
    await tx.query(EXCLUDE_WRITERS);
    const known = (await readKeys(tx)).get(key);
    const type = known?.declared && !declare ? known.type : (options.type ?? known?.type);
    if (!type) throw refusal(key, 'it is new, and so needs a type');
    const { indexed = known?.indexed ?? false, edit = known?.edit ?? 'nobody' } = options;
    checkKey(key, { type, indexed });
    await tx.query(DEFINE, [key, type, indexed, edit, declare || known?.declared === true]);
    if (known?.indexed && !indexed)
      await tx.query('DELETE FROM nightshift.metadata_index WHERE key = $1', [key]);
  });
}

/**
 * Stores the apps' declarations of keys, where they are new or differ from what the database has.
 */
export async function declareKeys(db: Database, declared: Map<string, KeyOptions>): Promise<void> {
  const keys = await readKeys(db);
  for (const [key, options] of declared) {
    const known = keys.get(key);
    const names = ['type', 'indexed', 'edit'] as const;
    if (!known?.declared || names.some((it) => (options[it] ?? known[it]) !== known[it]))
      await defineKey(db, key, options);
  }
}

/**
 * Records the keys of these values, which must happen before the values are stored. Gives true if
 * any key was new or changed.
 */
export async function learnKeys(
  db: Database,
  keys: KnownKeys,
  values: (MetadataValue & { key: string })[],
): Promise<boolean> {
  const news = values.filter(({ key, type, indexed }) => {
    const known = keys.get(key);
    return known?.type !== type || (indexed && !known.indexed);
  });
  for (const [key, { type, indexed }] of new Map(news.map((it) => [it.key, it])))
    await defineKey(db, key, { type, ...(indexed && { indexed }) }, false);
  return news.length > 0;
}

/**
 * Indexes the stored values of a key. It works in short transactions, so another process can
 * continue if this one dies.
 */
export async function finishIndexing(db: Database, key: string): Promise<void> {
  for (let more = true; more;) more = await db.briefTransaction((tx) => indexSome(tx, key));
}

async function indexSome(tx: Sql, key: string): Promise<boolean> {
  await tx.query(EXCLUDE_WRITERS);
  const { rows } = await tx.query<{ after: string; last: string | null }>(
    `SELECT indexing_after AS after, (
       SELECT file_id FROM nightshift.metadata_values WHERE file_id > indexing_after
       ORDER BY file_id OFFSET ${VALUES_A_STEP} LIMIT 1) AS last
     FROM nightshift.metadata_keys WHERE key = $1 AND indexing_after IS NOT NULL`,
    [key],
  );
  const [step] = rows;
  if (!step) return false;
  await tx.query(
    indexValues(`(
      SELECT * FROM nightshift.metadata_values
      WHERE key = $1 AND file_id > $2 AND ($3::bigint IS NULL OR file_id <= $3) FOR KEY SHARE)`),
    [key, step.after, step.last],
  );
  await tx.query('UPDATE nightshift.metadata_keys SET indexing_after = $2 WHERE key = $1', [
    key,
    step.last,
  ]);
  return step.last !== null;
}
