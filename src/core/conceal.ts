// Takes the values of sensitive arguments out of text that is about to be logged or stored.

/** What stands in the place of a sensitive value, wherever a job is shown. */
export const MASK = '[sensitive]';

/** A shorter value would be found by chance in every other word. */
const MIN_CHARACTERS = 4;

export class Concealer {
  /** The longest first, so that none is left in part. */
  readonly #texts: string[];

  /** `values` has only the sensitive arguments. */
  constructor(private readonly values: Record<string, unknown>) {
    const leaves = leavesOf(values).filter((it) => it.length >= MIN_CHARACTERS);
    const escaped = leaves.flatMap((it) => [JSON.stringify(it).slice(1, -1), encodeForUrl(it)]);
    this.#texts = [...new Set([...leaves, ...escaped])].sort((a, b) => b.length - a.length);
  }

  text(text: string): string {
    return this.#texts.reduce((rest, secret) => rest.replaceAll(secret, MASK), text);
  }

  /** For `JSON.parse`. A field with a sensitive argument's name is masked however short its value is. */
  readonly reviver = (name: string, value: unknown): unknown => {
    const isArgument = Object.hasOwn(this.values, name);
    if (isArgument && (typeof value === 'object' || value === this.values[name])) return MASK;
    if (typeof value === 'number') return this.#texts.includes(String(value)) ? MASK : value;
    return typeof value === 'string' ? this.text(value) : value;
  };
}

function leavesOf(value: unknown): string[] {
  if (typeof value === 'object' && value !== null) return Object.values(value).flatMap(leavesOf);
  return typeof value === 'string' || typeof value === 'number' ? [String(value)] : [];
}

function encodeForUrl(text: string): string {
  return encodeURIComponent(text.toWellFormed());
}
