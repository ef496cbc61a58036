// Takes the values of sensitive arguments out of text that is about to be logged or stored.

/** What stands in the place of a sensitive value, wherever a job is shown. */
export const MASK = '[sensitive]';

/** A shorter value would be found by chance in every other word. */
const MIN_CHARACTERS = 4;

export class Concealer {
  /** The longest first, so that none is left in part. */
  readonly #texts: string[];

  readonly #values: (readonly [name: string, value: unknown])[];

  /** `forms` are the arguments as they were given, and as a schema has changed them. */
  constructor(names: readonly string[], forms: unknown[]) {
    this.#values = forms.flatMap((args) =>
      names.map((name) => [name, Reflect.get(Object(args) as object, name)] as const),
    );
    const leaves = leavesOf(
      this.#values.map(([, value]) => value),
      new Set(),
    ).filter((it) => it.length >= MIN_CHARACTERS);
    const escaped = leaves.flatMap((it) => [JSON.stringify(it).slice(1, -1), encodeForUrl(it)]);
    this.#texts = [...new Set([...leaves, ...escaped])].sort((a, b) => b.length - a.length);
  }

  text(text: string): string {
    return this.#texts.reduce((rest, secret) => rest.replaceAll(secret, MASK), text);
  }

  /** For `JSON.parse`. A field with a sensitive argument's name is masked however short its value is. */
  readonly reviver = (name: string, value: unknown): unknown => {
    const isArgument = ([own, given]: readonly [string, unknown]) =>
      own === name && (typeof value === 'object' || value === given);
    if (this.#values.some(isArgument)) return MASK;
    if (typeof value === 'number') return this.#texts.includes(String(value)) ? MASK : value;
    return typeof value === 'string' ? this.text(value) : value;
  };
}

// A schema's transform can give anything, such as an object that refers to itself.
function leavesOf(value: unknown, seen: Set<unknown>): string[] {
  if (typeof value === 'object' && value !== null) {
    if (seen.has(value) || ArrayBuffer.isView(value)) return [];
    return Object.values(value).flatMap((it) => leavesOf(it, seen.add(value)));
  }
  return typeof value === 'string' || typeof value === 'number' ? [String(value)] : [];
}

function encodeForUrl(text: string): string {
  return encodeURIComponent(text.toWellFormed());
}
