// Arguments as a form holds them: a text for each field of the published schema, or all as JSON.
import { t } from '../../l10n.js';

export type Args = Record<string, unknown>;

/** Validation errors by argument name. An error of the arguments as a whole is under `WHOLE`. */
export type Faults = Map<string | typeof WHOLE, string>;
export const WHOLE = Symbol('all the arguments');

export interface ArgumentField {
  name: string;
  required: boolean;
  description?: string;
  /** `json` is for what no other control can express. */
  kind: 'text' | 'number' | 'choice' | 'json';
  /** The kind of value that the schema names, such as `email` or `array`. */
  expects?: string;
  choices: unknown[];
}

export const isObject = (value: unknown): value is Args =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

const textOrNothing = (value: unknown) => (typeof value === 'string' ? value : undefined);

/** Undefined for a schema that is not an object with named properties. */
export function fieldsOf(schema: unknown): ArgumentField[] | undefined {
  if (!isObject(schema) || !isObject(schema.properties)) return undefined;
  const required: unknown[] = Array.isArray(schema.required) ? schema.required : [];
  // `jsonb` reorders the properties. Only the `required` array keeps the order of the schema's author.
  const place = (name: string) =>
    required.includes(name) ? required.indexOf(name) : required.length;
  return Object.entries(schema.properties)
    .sort(([a], [b]) => place(a) - place(b) || a.localeCompare(b))
    .map(([name, given]) => {
      const { type, format, description, ...rest } = isObject(given) ? given : ({} as Args);
      const listed =
        'const' in rest ? [rest.const] : type === 'boolean' ? [true, false] : rest.enum;
      const choices: unknown[] = Array.isArray(listed) ? listed : [];
      const numeric = type === 'number' || type === 'integer';
      return {
        name,
        choices,
        required: required.includes(name),
        kind:
          choices.length > 0 ? 'choice' : type === 'string' ? 'text' : numeric ? 'number' : 'json',
        description: textOrNothing(description),
        expects: textOrNothing(format ?? type),
      };
    });
}

/** Throws an error whose message is meant for the user. */
export function parseJson(text: string): unknown {
  let value: unknown;
  const numbers: number[] = [];
  try {
    value = JSON.parse(text.trim(), (_key, it: unknown) => {
      if (typeof it === 'number') numbers.push(it);
      return it;
    });
  } catch (cause) {
    const detail = cause instanceof Error ? cause.message : '';
    throw new Error(t('This is not valid JSON: {detail}', { detail }), { cause });
  }
  if (numbers.some((it) => Math.abs(it) > Number.MAX_SAFE_INTEGER))
    throw new Error(t('A number this large would lose digits on the way.'));
  return value;
}

export function valueOf({ kind }: ArgumentField, text: string): unknown {
  if (kind === 'text') return text;
  if (kind !== 'number') return parseJson(text);
  if (!Number.isFinite(Number(text))) throw new Error(t('Enter a number, such as 12 or 0.5.'));
  return parseJson(String(Number(text)));
}

/** An empty field stands for an argument that is left out. */
export const isEmpty = ({ kind }: ArgumentField, text: string) =>
  (kind === 'text' ? text : text.trim()) === '';

/** Undefined if the fields cannot hold these arguments as they are. */
export function textsOf(fields: ArgumentField[], args: Args): Map<string, string> | undefined {
  const texts = new Map<string, string>();
  for (const [name, value] of Object.entries(args)) {
    const field = fields.find((it) => it.name === name);
    const fits =
      field &&
      {
        text: typeof value === 'string' && /^.+$/.test(value),
        number: typeof value === 'number',
        choice: field.choices.includes(value),
        json: true,
      }[field.kind];
    if (!fits) return undefined;
    texts.set(name, field.kind === 'text' ? String(value) : JSON.stringify(value));
  }
  return texts;
}
