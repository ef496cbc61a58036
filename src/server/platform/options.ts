// Checks what an app passes when it registers something, which may be anything in JavaScript.
import { InvalidInputError, quote } from '../../core/errors.js';
import { refuseUnknownOptions } from '../../core/nearest.js';

/** A test, and the words that complete "it must be ..." in the error message. */
type Rule = readonly [(value: unknown) => boolean, string];

export function checkOptions(call: string, options: object, rules: Record<string, Rule>): void {
  refuseUnknownOptions(call, options, Object.keys(rules));
  for (const [name, [isValid, wanted]] of Object.entries(rules)) {
    const value: unknown = Reflect.get(options, name);
    if (!isValid(value))
      throw new InvalidInputError(`${call}: "${name}" must be ${wanted}, got ${quote(value)}`);
  }
}

export const optional = ([isValid, wanted]: Rule): Rule => [
  (it) => it === undefined || isValid(it),
  wanted,
];
export const isOneOf = (values: readonly unknown[]): Rule => [
  (it) => values.includes(it),
  `one of ${values.join(', ')}`,
];
export const matching = (pattern: RegExp, wanted: string): Rule => [
  (it) => typeof it === 'string' && pattern.test(it),
  wanted,
];
export const listOf = (isItem: Rule[0], wanted: string): Rule => [
  (it) => Array.isArray(it) && it.every(isItem),
  wanted,
];

export const isText = matching(/\S/, 'text');
export const isFunction: Rule = [(it) => typeof it === 'function', 'a function'];
export const isTextList = listOf(isText[0], 'a list of texts');
