// A template for HTML in which every value is text, unless it is itself such a template.

// A registered symbol, because an app can load its own copy of this package.
const MARKUP: unique symbol = Symbol.for('nightshift.html');

export interface Html {
  readonly [MARKUP]: string;
}

/** A list gives its items in a row. Null, undefined and false give nothing. */
export function html(literals: TemplateStringsArray, ...values: unknown[]): Html {
  let markup = '';
  let isInTag = false;
  for (const [index, literal] of literals.entries()) {
    markup += literal;
    if (/[<>]/.test(literal)) isInTag = literal.lastIndexOf('<') > literal.lastIndexOf('>');
    if (index === values.length) break;
    // Quote an unquoted attribute value. Otherwise a space in the text could end it and inject
    // another attribute.
    const quote = isInTag && /\s[\w:-]+\s*=\s*$/.test(literal) ? '"' : '';
    markup += quote + markupOf(values[index]) + quote;
  }
  return { [MARKUP]: markup };
}

function isHtml(value: unknown): value is Html {
  return typeof value === 'object' && value !== null && MARKUP in value;
}

export function markupOf(value: unknown): string {
  if (isHtml(value)) return value[MARKUP];
  if (Array.isArray(value)) return value.map(markupOf).join('');
  if (value === null || value === undefined || value === false) return '';
  // eslint-disable-next-line @typescript-eslint/no-base-to-string -- as a plain template would
  return String(value).replace(/[&<>"']/g, (it) => `&#${it.charCodeAt(0)};`);
}
