// Finds a user's files by their indexed metadata, a page at a time.
import { z } from 'zod';
import { InvalidInputError, quote } from '../../core/errors.js';
import { refuseUnknownOptions } from '../../core/nearest.js';
import type { FileInfo } from '../file-info.js';
import { COLUMNS, IN_PLACE, type FileRow } from '../index/rows.js';
import { checkCondition, conjuncts, Translation, type MetadataCondition } from './condition.js';
import { finishIndexing } from './keys.js';
import { openScope, type IndexComponents, type Region } from './scope.js';
import { readMetadata } from './store.js';
import { isStorable, refusal, type KnownKeys } from './values.js';

export interface SearchOptions {
  /** Which files match. Without it, all files that have the key `orderBy` do. */
  where?: MetadataCondition;
  /** Files that lack this key come last. */
  orderBy?: string;
  descending?: boolean;
  /** 100 unless given. */
  limit?: number;
  /** The `next` of the page before. */
  after?: string;
}

export interface SearchPage {
  files: FileInfo[];
  /** Null on the last page. */
  next: string | null;
}

interface Plan {
  keys: KnownKeys;
  required: MetadataCondition[];
  orderBy: string | undefined;
  descending: boolean;
}

/** The pagination cursor: the last file's sort value (null if it has none) and its id. */
const position = z.tuple([z.union([z.string().refine(isStorable), z.number(), z.null()]), z.int()]);
type Position = z.output<typeof position>;
type Found = FileRow & { storageId: number; rank: Position[0] };

export const MAX_LIMIT = 1000;

// The planner underestimates how many files match, and would fetch all of them to return one page.
const FOR_ONE_PAGE = `SET LOCAL jit = off; SET LOCAL enable_bitmapscan = off; SET LOCAL max_parallel_workers_per_gather = 0`;

export async function search(
  components: IndexComponents,
  keys: KnownKeys,
  path: string,
  options: SearchOptions,
): Promise<SearchPage> {
  const { plan, limit, used } = toPlan(keys, options);
  let after = options.after === undefined ? undefined : toPosition(plan, options.after);
  const scope = await openScope(components, path);
  for (const key of used) if (keys.get(key)?.indexing) await finishIndexing(components.db, key);

  const hits: { info: FileInfo; at: Position }[] = [];
  let ranked = plan.orderBy !== undefined && after?.[0] !== null;
  // Rows that the user does not see can leave a page short, and the next try asks for more.
  for (let size = limit + 1; hits.length <= limit; size = Math.min(size * 4, 5000)) {
    const { text, values } = toStatement(plan, scope.regions, ranked, after, size);
    const { rows } = await components.db.transaction(async (tx) => {
      await tx.query(FOR_ONE_PAGE);
      return tx.query<Found>(text, values);
    });
    for (const row of rows) {
      after = [row.rank, row.id];
      const info = scope.show(row.storageId, row);
      if (info) hits.push({ info, at: after });
    }
    if (rows.length === size) continue;
    if (!ranked || plan.required.some((it) => 'key' in it && it.key === plan.orderBy)) break;
    [ranked, after] = [false, undefined];
  }

  const page = hits.slice(0, limit);
  const metadata = await readMetadata(
    components.db,
    page.map(({ info }) => info.fileid),
  );
  const last = Buffer.from(JSON.stringify(page.at(-1)?.at ?? null)).toString('base64url');
  return {
    files: page.map(({ info }) => ({ ...info, metadata: metadata.get(info.fileid) })),
    next: hits.length > limit ? last : null,
  };
}

function toPlan(keys: KnownKeys, options: SearchOptions) {
  refuseUnknownOptions('search', options, ['where', 'orderBy', 'descending', 'limit', 'after']);
  const { orderBy, descending = false, limit = 100 } = options;
  const where = options.where ?? (orderBy === undefined ? undefined : { key: orderBy });
  if (!where) throw new InvalidInputError('a search needs a condition, or a key to order by');
  if (!Number.isInteger(limit) || limit < 1 || limit > MAX_LIMIT) {
    throw new InvalidInputError(
      `search: "limit" must be a whole number from 1 to ${MAX_LIMIT}, got ${quote(limit)}`,
    );
  }
  checkCondition(where);
  const trial = new Translation(keys);
  trial.where({ and: orderBy === undefined ? [where] : [where, { key: orderBy }] }, 'f.id');
  const isList = (key: string) => keys.get(key)?.type.endsWith('[]');
  if (orderBy !== undefined && isList(orderBy))
    throw refusal(orderBy, 'it is a list, and so gives no order');
  const required = conjuncts(where);
  // Without `orderBy`, sort by the key of a range condition, because the index already returns that
  // order.
  const range = required.filter((it) => 'key' in it).find((it) => !('eq' in it || isList(it.key)));
  const plan: Plan = { keys, required, orderBy: orderBy ?? range?.key, descending };
  return { plan, limit, used: trial.used };
}

function toPosition({ keys, orderBy }: Plan, after: string): Position {
  const kind = orderBy && (keys.get(orderBy)?.type === 'string' ? 'string' : 'number');
  try {
    const at = position.parse(JSON.parse(Buffer.from(after, 'base64url').toString()));
    if (at[0] === null || typeof at[0] === kind) return at;
  } catch {
    // Every kind of malformed cursor gets the same error message.
  }
  throw new InvalidInputError(`"after" must be the "next" of the same search, got ${quote(after)}`);
}

/**
 * Builds the query for one page. With `ranked` it selects the files that have the sort key, and
 * otherwise those that lack it.
 */
function toStatement(
  { keys, required, orderBy, descending }: Plan,
  regions: Region[],
  ranked: boolean,
  after: Position | undefined,
  size: number,
) {
  const sql = new Translation(keys);
  const [direction, beyond] = descending ? ['DESC', '<'] : ['ASC', '>'];
  const key = ranked ? orderBy : undefined;
  const [id, rank] = key ? ['o.file_id', `o.${sql.column(key)}`] : ['f.id', 'NULL::float8'];
  const order = key ? [rank, id] : [id];
  const lacking = orderBy && !ranked ? [{ not: { key: orderBy } }] : [];

  const selects = regions.map(({ storageId, path, ids }) => {
    const storage = sql.param(storageId);
    const terms = [...required, ...lacking].map((it) =>
      'key' in it && it.key === key
        ? sql.compare(it, 'o')
        : sql.where(it, id, `ns_i.storage_id = ${storage}`),
    );
    if (key) terms.push(sql.compare({ key }, 'o'), `o.storage_id = ${storage}`);
    if (ids) terms.push(`f.id = ANY (${sql.param(ids)}::bigint[])`);
    else if (path) terms.push(`starts_with(f.path || '/', ${sql.param(`${path}/`)})`);
    if (after) {
      const last = after.slice(-order.length).map((it) => sql.param(it));
      terms.push(`(${order.join()}) ${beyond} (${last.join()})`);
    }
    return `(
      SELECT ${COLUMNS}, f.storage_id AS "storageId", ${rank} AS rank FROM nightshift.files f
      ${key ? 'JOIN nightshift.metadata_index o ON o.file_id = f.id AND o.item = 1' : ''}
      WHERE ${[`f.storage_id = ${storage}`, IN_PLACE, ...terms].join(' AND ')}
      ORDER BY ${order.map((it) => `${it} ${direction}`).join()} LIMIT ${size})`;
  });
  const text = `SELECT * FROM (${selects.join(' UNION ALL ')}) found
    ORDER BY rank ${direction}, id ${direction} LIMIT ${size}`;
  return { text, values: sql.values };
}
