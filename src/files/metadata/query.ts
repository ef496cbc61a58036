// Pieces of SQL with which an app joins metadata into a query of its own.
import { InvalidInputError, quote } from '../../core/errors.js';
import { checkCondition, demandKey, Translation, type MetadataCondition } from './condition.js';
import { metadataOf } from './store.js';
import type { KnownKeys } from './values.js';

export interface MetadataQuery {
  /** The parameters of the pieces made so far, to be sent with the query. */
  readonly values: unknown[];
  /** Adds a parameter of the app's own, and gives its placeholder. */
  param: (value: unknown) => string;
  /** A condition on indexed keys. */
  where: (condition: MetadataCondition) => string;
  /** A key's value, to select or order by; null where the file has none. */
  value: (key: string) => string;
  /** All of the file's metadata, as `get` gives it. */
  all: string;
}

// The column must be qualified with its table: inside our subquery, a bare `file_id` would mean the
// index's own column.
const COLUMN = /^([a-z_]\w*|"\w+")\.([a-z_]\w*|"\w+")$/i;

export function createQuery(keys: KnownKeys, column: string): MetadataQuery {
  if (!COLUMN.test(column)) {
    throw new InvalidInputError(
      `name the column of file ids with its table, such as "notes.file_id", got ${quote(column)}`,
    );
  }
  const sql = new Translation(keys);
  return {
    values: sql.values,
    param: (value) => sql.param(value),
    where(condition) {
      checkCondition(condition);
      return sql.where(condition, column);
    },
    value(key) {
      const typed = {
        string: `CASE jsonb_typeof(ns_v.value) WHEN 'string' THEN ns_v.value #>> '{}' END`,
        int: `CASE jsonb_typeof(ns_v.value) WHEN 'number' THEN ns_v.value::float8 END`,
        bool: `CASE jsonb_typeof(ns_v.value) WHEN 'boolean' THEN ns_v.value::boolean END`,
      };
      const casts = new Map(Object.entries({ ...typed, float: typed.int }));
      return `(SELECT ${casts.get(demandKey(keys, key).type) ?? 'ns_v.value'} FROM nightshift.metadata_values ns_v
        WHERE ns_v.file_id = ${column} AND ns_v.key = ${sql.param(key)})`;
    },
    all: metadataOf(column),
  };
}
