// Conditions on indexed keys, and their translation into SQL with parameters. Pure.
import { InvalidInputError, quote } from '../../core/errors.js';
import { nearest, refuseUnknownOptions } from '../../core/nearest.js';
import { FITS, isStorable, itemType, refusal, type KnownKeys } from './values.js';

type Scalar = string | number | boolean;

/**
 * With only `key`, it matches files that have that key. If the value is a list, a single item must
 * meet every comparison.
 */
export interface Comparison {
  key: string;
  eq?: Scalar;
  in?: readonly Scalar[];
  gt?: Scalar;
  gte?: Scalar;
  lt?: Scalar;
  lte?: Scalar;
}

export type MetadataCondition =
  | Comparison
  | { and: readonly MetadataCondition[] }
  | { or: readonly MetadataCondition[] }
  | { not: MetadataCondition };

const OPERATORS = { eq: '=', gt: '>', gte: '>=', lt: '<', lte: '<=' };
const MAX_CONDITIONS = 64;
const MAX_CHOICES = 1000;

export function checkCondition(condition: MetadataCondition, budget = { left: MAX_CONDITIONS }) {
  if (--budget.left < 0)
    throw new InvalidInputError(`a search has at most ${MAX_CONDITIONS} conditions`);
  const given: unknown = condition;
  const names = typeof given === 'object' && given !== null ? Object.keys(given) : [];
  if (names.includes('key')) {
    refuseUnknownOptions('a condition', given, ['key', 'in', ...Object.keys(OPERATORS)]);
    return;
  }
  const parts = names.length === 1 ? partsOf(condition) : undefined;
  if (!Array.isArray(parts)) {
    throw new InvalidInputError(
      `a condition is { key, eq, gt, ... }, { and: [...] }, { or: [...] } or { not }, got ${quote(given)}`,
    );
  }
  for (const part of partsOf(condition) ?? []) checkCondition(part, budget);
}

function partsOf(condition: MetadataCondition): readonly MetadataCondition[] | undefined {
  if ('not' in condition) return [condition.not];
  if ('and' in condition) return condition.and;
  return 'or' in condition ? condition.or : undefined;
}

/** Flattens nested `and`s into a list of conditions that must all hold. */
export function conjuncts(condition: MetadataCondition): MetadataCondition[] {
  return 'and' in condition ? condition.and.flatMap(conjuncts) : [condition];
}

export class Translation {
  /** The keys that the SQL looks up in the index. */
  readonly used = new Set<string>();

  constructor(
    readonly keys: KnownKeys,
    readonly values: unknown[] = [],
  ) {}

  param(value: unknown): string {
    return `$${this.values.push(value)}`;
  }

  /** The column of the index that holds the key's values. */
  column(key: string): 'text' | 'number' {
    return this.#typeOf(key) === 'string' ? 'text' : 'number';
  }

  /**
   * Translates a condition to SQL. `narrow` is an extra condition on the index rows, which are
   * aliased as `ns_i`.
   */
  where(condition: MetadataCondition, fileId: string, narrow = 'true'): string {
    const exists = (choices: readonly Comparison[]) => `EXISTS (
      SELECT FROM nightshift.metadata_index ns_i WHERE ns_i.file_id = ${fileId} AND ${narrow}
      AND (${choices.map((it) => this.compare(it, 'ns_i')).join(' OR ')}))`;
    if ('key' in condition) return exists([condition]);
    if ('not' in condition) return `(NOT ${this.where(condition.not, fileId, narrow)})`;
    const each = (parts: readonly MetadataCondition[]) =>
      parts.map((it) => this.where(it, fileId, narrow));
    if ('and' in condition) return `(${['true', ...each(condition.and)].join(' AND ')})`;
    // Merge the comparisons into one EXISTS. The planner can drive the query from the index for
    // one, but not for an OR of several.
    const simple = condition.or.filter((it) => 'key' in it);
    const others = each(condition.or.filter((it) => !('key' in it)));
    return `(${[simple.length > 0 ? exists(simple) : 'false', ...others].join(' OR ')})`;
  }

  /** A condition on the row `row` of the index. */
  compare(comparison: Comparison, row: string): string {
    const { key } = comparison;
    const column = `${row}.${this.column(key)}`;
    const terms = [`${row}.key = ${this.param(key)}`, `${column} IS NOT NULL`];
    for (const [name, operator] of Object.entries(OPERATORS)) {
      const value: unknown = Reflect.get(comparison, name);
      // A bound of a range may be undefined, which leaves that end open. `eq` may not, because it
      // would then match every file.
      if (value !== undefined || (name === 'eq' && name in comparison))
        terms.push(`${column} ${operator} ${this.param(this.#item(key, value))}`);
    }
    if ('in' in comparison) {
      const choices: unknown = comparison.in;
      if (!Array.isArray(choices) || choices.length > MAX_CHOICES)
        throw refusal(key, `"in" must be a list of up to ${MAX_CHOICES} values`);
      terms.push(`${column} = ANY (${this.param(choices.map((it) => this.#item(key, it)))})`);
    }
    return `(${terms.join(' AND ')})`;
  }

  #item(key: string, value: unknown): unknown {
    const type = this.#typeOf(key);
    if (!FITS[type === 'int' ? 'float' : type](value) || !isStorable(value))
      throw refusal(key, `${quote(value)} is not of the type ${type}`);
    return type === 'bool' ? Number(value) : value;
  }

  #typeOf(key: string) {
    const { type, indexed } = demandKey(this.keys, key);
    if (type === 'json') throw refusal(key, 'it holds JSON, which cannot be indexed or searched');
    if (!indexed)
      throw refusal(key, `it is not indexed; run: nightshift metadata:init ${key} --indexed`);
    this.used.add(key);
    return itemType(type);
  }
}

export function demandKey(keys: KnownKeys, key: string) {
  const known = keys.get(key);
  if (known) return known;
  const meant = typeof key === 'string' ? nearest(key, keys.keys()) : undefined;
  const advice = 'declare it with: nightshift metadata:init KEY --type TYPE --indexed';
  throw refusal(key, `it is not known; ${meant ? `did you mean "${meant}"? Or ` : ''}${advice}`);
}
