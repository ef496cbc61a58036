// The typed values of a file's metadata, and the check that each can be stored. Pure.
import { InvalidInputError, quote } from '../../core/errors.js';
import { parseTimeIn } from '../../definitions/time.js';
import { refuseUnknownOptions, suggest } from '../../core/nearest.js';

const SCALARS = ['string', 'int', 'float', 'bool'] as const;
const LISTS = ['string[]', 'int[]', 'float[]'] as const;
export const TYPES = [...SCALARS, ...LISTS, 'json'] as const;
export type MetadataType = (typeof TYPES)[number];

/** Who may edit a key: nobody, the file's owner, or whoever may write or read the file. */
export const EDITORS = ['nobody', 'owner', 'write', 'read'] as const;

export interface MetadataValue {
  value: unknown;
  type: MetadataType;
  indexed: boolean;
}

export type FileMetadata = Record<string, MetadataValue>;

export interface ValueOptions {
  /** Defaults to the key's type, or else is inferred from the value. */
  type?: MetadataType;
  indexed?: boolean;
}

export interface MetadataKey {
  type: MetadataType;
  indexed: boolean;
  edit: (typeof EDITORS)[number];
}

/** What is left out stays as it is. A new key needs a type. */
export type KeyOptions = Partial<MetadataKey>;

export type KnownKeys = ReadonlyMap<string, MetadataKey & { declared: boolean; indexing: boolean }>;

// A key also has to serve as the name of an XML element.
const KEY = /^[a-z][\w.-]{0,63}$/i;
const MAX_BYTES = 64 * 1024;
export const MAX_INDEXED_BYTES = 1024;
export const MAX_INDEXED_ITEMS = 1000;

const listOf = (type: MetadataType) => (value: unknown) =>
  Array.isArray(value) && Array.from(value).every(FITS[type]);

export const FITS: Record<MetadataType, (value: unknown) => boolean> = {
  string: (value) => typeof value === 'string',
  int: Number.isSafeInteger,
  float: Number.isFinite,
  bool: (value) => typeof value === 'boolean',
  'string[]': listOf('string'),
  'int[]': listOf('int'),
  'float[]': listOf('float'),
  json: (value) => value !== undefined,
};

export function itemType(type: MetadataType): MetadataType {
  return SCALARS.find((it) => type === `${it}[]`) ?? type;
}

export function refusal(key: string, why: string): InvalidInputError {
  return new InvalidInputError(`metadata key ${quote(key)}: ${why}`);
}

export function checkKey(key: string, options: KeyOptions, valid = ['type', 'indexed', 'edit']) {
  if (typeof key !== 'string' || !KEY.test(key)) {
    throw new InvalidInputError(
      `a metadata key is up to 64 letters, digits and . _ - such as "myapp-pages", got ${quote(key)}`,
    );
  }
  refuseUnknownOptions(`metadata key "${key}"`, options, valid);
  const choices = { type: TYPES, edit: EDITORS };
  for (const name of ['type', 'edit'] as const) {
    const given: unknown = options[name];
    if (given === undefined || choices[name].some((it) => it === given)) continue;
    const advice = suggest(typeof given === 'string' ? given : '', choices[name]);
    throw refusal(key, `unknown ${name} ${quote(given)}; ${advice}`);
  }
  if (options.indexed !== undefined && !FITS.bool(options.indexed))
    throw refusal(key, `"indexed" must be true or false, got ${quote(options.indexed)}`);
  if (options.indexed && options.type === 'json')
    throw refusal(key, 'only text, numbers, booleans and lists can be indexed');
}

const NO_OPTIONS: ValueOptions = {};

export function toValue(
  key: string,
  value: unknown,
  options = NO_OPTIONS,
  keys?: KnownKeys,
): MetadataValue {
  const known = keys?.get(key);
  if (!known || options !== NO_OPTIONS) checkKey(key, options, ['type', 'indexed']);
  const indexed = options.indexed === true || known?.indexed === true;
  // A float that happens to be whole, and an empty list, keep the type of the key's other values.
  const usual = known && known.type !== 'json' ? [known.type] : [];
  const told = [...usual, ...SCALARS, ...(indexed ? LISTS : [])].find((it) => FITS[it](value));
  const type = known?.declared ? known.type : (options.type ?? told ?? 'json');
  if (!FITS[type](value)) throw refusal(key, `${quote(value)} is not of the type ${type}`);
  if (indexed && type === 'json') checkKey(key, { type, indexed });

  const json = JSON.stringify(value, (name, part: unknown) => {
    if (!isStorable(name) || !isStorable(part))
      throw refusal(key, `${quote(part)} cannot be stored`);
    return part;
  });
  if (Buffer.byteLength(json) > MAX_BYTES)
    throw refusal(key, `the value is larger than ${MAX_BYTES} bytes`);
  const items = indexed ? [value].flat() : [];
  if (items.length > MAX_INDEXED_ITEMS)
    throw refusal(key, `an indexed list has at most ${MAX_INDEXED_ITEMS} items`);
  if (items.some((it) => typeof it === 'string' && Buffer.byteLength(it) > MAX_INDEXED_BYTES))
    throw refusal(key, `the text is larger than ${MAX_INDEXED_BYTES} bytes, and cannot be indexed`);
  return { value: JSON.parse(json), type, indexed };
}

/** A value as a person types it: a string as it is, and anything else as JSON. */
export function fromText(key: string, type: MetadataType, text: string): unknown {
  if (type === 'string') return text;
  try {
    return JSON.parse(text);
  } catch {
    const example = type === 'string[]' ? ', such as ["a", "b"]' : '';
    throw refusal(key, `${quote(text)} is not of the type ${type}${example}`);
  }
}

/** As `fromText`, for a search, where a whole number can also be given as a time. */
export function boundFromText(key: string, type: MetadataType, text: string): unknown {
  const isTime = type === 'int' && /\d{4}/.test(text) && /\d,?[-/ T]|\.\d+\./i.test(text.trim());
  // Times are kept as Unix seconds, and one with no zone is UTC, as in a photo.
  return isTime ? parseTimeIn(key, text, 'UTC').getTime() / 1000 : fromText(key, type, text);
}

export function isStorable(part: unknown): boolean {
  if (typeof part === 'string') return part.isWellFormed() && !part.includes('\0');
  if (typeof part === 'number') return Number.isFinite(part);
  return !['bigint', 'function', 'symbol'].includes(typeof part);
}
