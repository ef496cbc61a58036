// Recognises credentials in what is logged: by the name of a field, or by their form in a text.

export const REDACTED = '[Redacted]';

const SECRET =
  /(?:pass(?:word|wd|phrase|code)|pwd|secret|token|jwt|authorization|cookie|credential|(?:api|access|account|auth|encryption|master|private|secret|signing)key)(?:hash|header|confirm|confirmation|\d)?$/;
const CURSOR = /(?:page|next|continuation|sync|cancel|cancellation)token$/;
const SECRET_OR_COUNT = /^pass$|(?:password|secret|token|cookie|credential|apikey)s$/;

/**
 * `all` hides the whole value. `text` hides only the strings in it, for a name such as `tokens`,
 * which may equally hold a count. Letter case and separators in the name make no difference.
 */
export function secrecyOf(name: string): 'all' | 'text' | 'none' {
  const letters = name
    .slice(-64)
    .toLowerCase()
    .replace(/[^a-z\d]/g, '');
  if (SECRET.test(letters)) return CURSOR.test(letters) ? 'none' : 'all';
  return SECRET_OR_COUNT.test(letters) || /(?:_pass|_PASS|[a-z]Pass)$/.test(name) ? 'text' : 'none';
}

/** Stricter than `secrecyOf`, for places where a word such as "password" need not be a name. */
export const isSecretHeader = (name: string) =>
  /^(?:(?:proxy-)?authorization|(?:set-)?cookie|x-[\w-]{1,60})$/i.test(name) &&
  secrecyOf(name) === 'all';

// Each pattern starts at a delimiter or has a bounded prefix, so that matching takes linear time.
const URL_PASSWORD = /(:\/\/[^\s:/?#"]*:)[^\s/?#"]+@/g;
const HEADER_NAME = /(?<![\w-])([\w-]{1,64}): ?/g;
const PARAMETER = /(?<![\w-])([\w-]{1,64})=/g;
const JSON_KEY = /"([^"\\]{1,64})": ?"/g;
const SIGNATURE = /^(?:sig|(?:x-\w+-)?signature)$/i;

/** Hides passwords in URLs, and secrets in raw headers, query strings, form bodies and JSON text. */
export function redactText(text: string): string {
  if (!/[:=]/.test(text)) return text;
  const isSecret = (name: string) => secrecyOf(name) === 'all';
  let result = text.replace(URL_PASSWORD, `$1${REDACTED}@`);
  result = hideValues(result, JSON_KEY, isSecret, /[^]*?(?=(?<!\\)"|$)/y);
  result = hideValues(result, HEADER_NAME, isSecretHeader, /.*/y);
  return hideValues(
    result,
    PARAMETER,
    (name) => isSecret(name) || SIGNATURE.test(name),
    /"[^"]*"?|'[^']*'?|[^\s&;"']*/y,
  );
}

/** `names` captures a name, and the sticky pattern `value` matches what follows it. */
function hideValues(
  text: string,
  names: RegExp,
  isSecret: (name: string) => boolean,
  value: RegExp,
): string {
  let result = '';
  let copiedTo = 0;
  for (const { 0: prefix, 1: name = '', index } of text.matchAll(names)) {
    if (index < copiedTo || !isSecret(name)) continue;
    const start = index + prefix.length;
    value.lastIndex = start;
    const length = value.exec(text)?.[0].length ?? 0;
    if (length === 0) continue;
    result += text.slice(copiedTo, start) + REDACTED;
    copiedTo = start + length;
  }
  return result + text.slice(copiedTo);
}
