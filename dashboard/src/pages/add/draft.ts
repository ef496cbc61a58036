// Reads the arguments that have been typed, and checks them against the published schema.
import { config, fromJSONSchema, type core } from 'zod';
import { messageOf } from '../../api/request.js';
import { number } from '../../format.js';
import { n, t } from '../../l10n.js';
import {
  isEmpty,
  isObject,
  parseJson,
  valueOf,
  WHOLE,
  type Args,
  type ArgumentField,
  type Faults,
} from './arguments.js';

// The content security policy allows no generated code.
config({ jitless: true });

/** The text of each field by its name, or the JSON of them all. */
export type Draft = Map<string, string> | string;

export function readDraft(fields: ArgumentField[], draft: Draft): { args: Args; faults: Faults } {
  const faults: Faults = new Map();
  if (typeof draft === 'string') {
    try {
      const args = parseJson(draft.trim() || '{}');
      if (isObject(args)) return { args, faults };
      faults.set(WHOLE, t('The arguments must be a JSON object.'));
    } catch (error) {
      faults.set(WHOLE, messageOf(error));
    }
    return { args: {}, faults };
  }
  const entries = fields.flatMap((field): [string, unknown][] => {
    const text = draft.get(field.name) ?? '';
    try {
      return isEmpty(field, text) ? [] : [[field.name, valueOf(field, text)]];
    } catch (error) {
      faults.set(field.name, messageOf(error));
      return [];
    }
  });
  return { args: Object.fromEntries(entries), faults };
}

/** The first validation error of each argument. */
export function checkArguments(schema: unknown, args: Args): Faults {
  const faults: Faults = new Map();
  for (const issue of issuesOf(schema, args)) {
    const [name, ...inner] = issue.path.map(String);
    const where = inner.length > 0 ? `${inner.join('.')}: ` : '';
    if (!faults.has(name ?? WHOLE)) faults.set(name ?? WHOLE, where + describe(issue));
  }
  return faults;
}

function issuesOf(schema: unknown, args: Args): core.$ZodIssue[] {
  if (!isObject(schema)) return [];
  try {
    return fromJSONSchema(schema).safeParse(args, { reportInput: true }).error?.issues ?? [];
  } catch {
    // A schema that zod cannot read back is left to the server.
    return [];
  }
}

function describe(issue: core.$ZodIssue): string {
  if (issue.input === undefined) return t('This is required.');
  switch (issue.code) {
    case 'invalid_type':
      return issue.expected === 'int'
        ? t('This must be a whole number.')
        : t('This must be of the JSON type {type}.', { type: issue.expected });
    case 'invalid_format':
      if (issue.format === 'email') return t('This must be an email address.');
      if (issue.format === 'url') return t('This must be a URL.');
      if (issue.format === 'datetime')
        return t('This must be a time such as 2030-01-31T09:00:00Z.');
      return t('This must have the format {format}.', {
        format: issue.format === 'regex' ? (issue.pattern ?? '') : issue.format,
      });
    case 'invalid_value':
      return t('This must be one of {values}.', {
        values: issue.values.map((it) => JSON.stringify(it)).join(', '),
      });
    case 'unrecognized_keys':
      return t('There is no argument {name}.', { name: issue.keys[0] ?? '' });
    case 'too_small':
      return tooSmall(issue, Number(issue.minimum));
    case 'too_big':
      return tooBig(issue, Number(issue.maximum));
    default:
      return t('This does not match the schema.');
  }
}

function tooSmall({ origin, inclusive }: core.$ZodIssueTooSmall, least: number): string {
  if (origin === 'string')
    return n('This needs at least %n character.', 'This needs at least %n characters.', least);
  if (origin === 'array')
    return n('This needs at least %n item.', 'This needs at least %n items.', least);
  const limit = number(least);
  return inclusive
    ? t('This must be at least {limit}.', { limit })
    : t('This must be more than {limit}.', { limit });
}

function tooBig({ origin, inclusive }: core.$ZodIssueTooBig, most: number): string {
  if (origin === 'string')
    return n('This may have at most %n character.', 'This may have at most %n characters.', most);
  if (origin === 'array')
    return n('This may have at most %n item.', 'This may have at most %n items.', most);
  const limit = number(most);
  return inclusive
    ? t('This must be at most {limit}.', { limit })
    : t('This must be less than {limit}.', { limit });
}
