// Changes to a file's metadata that people and apps make, and who may make them.
import { AccessError, InvalidInputError, NotFoundError, quote } from '../../core/errors.js';
import type { Database } from '../../db/database.js';
import type { Sql } from '../../db/sql.js';
import { findByPath, PRESENT } from '../index/rows.js';
import { excluder } from '../mounts/excludes.js';
import { isForOneUser, type Mount } from '../mounts/rule.js';
import { demandKey } from './condition.js';
import { learnKeys } from './keys.js';
import type { IndexComponents } from './scope.js';
import { writeValues } from './store.js';
import { checkKey, toValue, type KnownKeys } from './values.js';

/** A value for each key, or null to remove it. */
export type MetadataChanges = Record<string, unknown>;

export async function demandFile(sql: Sql, fileId: number, lock = ''): Promise<void> {
  const { rows } = await sql.query<{ present: boolean }>(
    `SELECT ${PRESENT} AS present FROM nightshift.files f WHERE id = $1 ${lock}`,
    [Number.isSafeInteger(fileId) ? fileId : 0],
  );
  if (!rows[0]) throw new NotFoundError(`there is no file with the id ${fileId}`);
  if (!rows[0].present)
    throw new NotFoundError(`file ${fileId} is in the trash, or was missing at the last scan`);
}

/**
 * Runs `work` in a transaction that locks the file's row, so that edits of its metadata are
 * serialised.
 */
export function withFile(db: Database, fileId: number, work: (tx: Sql) => Promise<unknown>) {
  return db.transaction(async (tx) => {
    await demandFile(tx, fileId, 'FOR NO KEY UPDATE');
    await work(tx);
  });
}

export async function saveChanges(
  db: Database,
  keys: KnownKeys,
  fileId: number,
  changes: MetadataChanges,
): Promise<void> {
  const values = entriesOf(changes).map(([key, value]) => {
    checkKey(key, {});
    const { type, indexed } = value === null ? demandKey(keys, key) : toValue(key, value, {}, keys);
    return { fileId, key, type, indexed, value: value ?? undefined, provider: null };
  });
  await demandFile(db, fileId);
  await learnKeys(db, keys, values);
  await withFile(db, fileId, (tx) => writeValues(tx, values));
}

/** Throws unless the user named in the path may make all of the changes. Returns the file's id. */
export async function permitChanges(
  components: IndexComponents,
  keys: KnownKeys,
  userPath: string,
  changes: MetadataChanges,
): Promise<number> {
  const { mount, path } = await components.mounts.locate(userPath);
  const row = await findByPath(components.db, (await components.storages.at(mount)).id, path);
  if (!row || excluder([mount.excludes])(row.path, row.type))
    throw new NotFoundError(`there is no file or folder ${userPath} in the index`);
  const obstacles = {
    nobody: 'nobody may edit it',
    owner: (await isOwn(components, mount)) ? null : "only the file's owner may edit it",
    write: mount.readOnly
      ? 'it is for those who may write the file, and its mount is read-only'
      : null,
    read: null,
  };
  for (const [key] of entriesOf(changes)) {
    checkKey(key, {});
    const obstacle = obstacles[keys.get(key)?.edit ?? 'nobody'];
    if (obstacle) throw new AccessError(`metadata key "${key}": ${obstacle}`);
  }
  return row.id;
}

async function isOwn({ mounts }: IndexComponents, { id }: Mount): Promise<boolean> {
  return id === null || (await mounts.rules()).some((it) => it.id === id && isForOneUser(it));
}

function entriesOf(changes: MetadataChanges): [string, unknown][] {
  const given: unknown = changes;
  if (typeof given !== 'object' || given === null || Array.isArray(given))
    throw new InvalidInputError(`give the changes as { KEY: value }, got ${quote(given)}`);
  return Object.entries(changes);
}
