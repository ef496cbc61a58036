// Replaces `$NAME` and `${NAME}` in a value, by the rules of Docker Compose.
import { InvalidInputError } from './errors.js';

const REFERENCE = /^\$(?:(\$)|([A-Za-z_]\w*)|\{([A-Za-z_]\w*)(?:\}|(:?)([-+?])))/;

/**
 * Compose makes nothing of a variable that is not set. That would turn `${DISK}/data` into `/data`,
 * so here it is an error. Without braces it stays as it is, since a folder can be named `$RECYCLE.BIN`.
 */
export function interpolate(
  text: string,
  lookUp: (name: string) => string | undefined,
  label: string,
): string {
  const start = text.indexOf('$');
  if (start < 0) return text;
  const [head = '$', dollar, bare, name, colon, operator] = REFERENCE.exec(text.slice(start)) ?? [];
  const afterHead = start + head.length;
  const end = operator ? closingBrace(text, afterHead, label) + 1 : afterHead;
  const argument = () => interpolate(text.slice(afterHead, end - 1), lookUp, label);

  function meaning(): string {
    if (name === undefined) return dollar ?? (bare && lookUp(bare)) ?? head;
    const found = lookUp(name);
    const value = colon && found === '' ? undefined : found;
    if (operator === '+') return value === undefined ? '' : argument();
    if (value !== undefined) return value;
    if (operator === '-') return argument();
    const advice = (operator ? argument() : '') || 'set it, or write $$ for a $';
    throw new InvalidInputError(`${label} refers to ${name}, which is not set; ${advice}`);
  }
  return text.slice(0, start) + meaning() + interpolate(text.slice(end), lookUp, label);
}

function closingBrace(text: string, from: number, label: string): number {
  for (let index = from, depth = 1; index < text.length; index++) {
    if (text.startsWith('${', index)) depth += 1;
    if (text[index] === '}' && --depth === 0) return index;
  }
  throw new InvalidInputError(`${label} has a \${ that is not closed; write $$ for a $`);
}
