// Reads what a request brings: its JSON body, and each of its parts by the route's schema.
import { isUtf8 } from 'node:buffer';
import type { FastifyInstance, FastifyRequest, FastifySchemaCompiler } from 'fastify';
import type { z } from 'zod';
import { errorMessage, InvalidInputError, quote } from '../core/errors.js';
import { describeIssue, schemaHints } from '../definitions/issues.js';

const NOUNS: Record<string, string> = {
  body: 'field',
  querystring: 'parameter',
  params: 'parameter',
  headers: 'header',
};
/** Arguments may be 100 deep, inside the request's own object and list. */
const MAX_DEPTH = 128;
// A parsed `{}` takes twenty times the memory of its text, so a limit in bytes does not bound memory.
const MAX_CONTAINERS = 1_000_000;
const MAX_VALUES = 4_000_000;

export function readInput(web: FastifyInstance): void {
  web.removeAllContentTypeParsers();
  web.addContentTypeParser(
    'application/json',
    { parseAs: 'buffer' },
    (_request: unknown, body: Buffer) => Promise.resolve(body).then(parseJson),
  );
  web.setValidatorCompiler(validatorFor);
  web.addHook('preValidation', (request, _reply, done) => done(unwantedPart(request)));
}

/**
 * Rejects a query string or a body that the route does not take. If it were ignored,
 * `/jobs/bulk?dryRun=true` would make a real change.
 */
function unwantedPart({ routeOptions, query, body }: FastifyRequest): Error | undefined {
  const { url, schema } = routeOptions;
  if (!url?.startsWith('/api/v1/')) return undefined;
  const [parameter] = schema?.querystring ? [] : Object.keys(query ?? {});
  if (parameter !== undefined)
    return new InvalidInputError(
      `unknown parameter ${quote(parameter)}; this route takes ${schema?.body ? 'its fields in the body' : 'none'}`,
    );
  const [field] = schema?.body || typeof body !== 'object' ? [] : Object.keys(body ?? {});
  if (field === undefined) return undefined;
  return new InvalidInputError(`unknown field ${quote(field)}; this route takes no body`);
}

const validatorFor: FastifySchemaCompiler<z.ZodType> =
  ({ schema, httpPart = '' }) =>
  (input: unknown) =>
    validate(schema, httpPart, input);

/** `part` is `body`, `querystring` or `params`. */
export function validate(schema: z.ZodType, part: string, input: unknown) {
  const parsed = schema.safeParse(input, { error: schemaHints });
  if (parsed.success) return { value: parsed.data };
  const problems = parsed.error.issues
    .slice(0, 3)
    .map((issue) =>
      issue.path.length === 0 && issue.code === 'invalid_type' && issue.expected === 'object'
        ? 'the body must be a JSON object'
        : describeIssue(NOUNS[part] ?? 'field', issue, input),
    );
  return { error: new InvalidInputError(problems.join('; ')) };
}

export function parseJson(bytes: Buffer): unknown {
  const text = decode(bytes);
  if (text.trim() === '') return undefined;
  inspect(text);
  try {
    return JSON.parse(text);
  } catch (error) {
    // The parser's message can quote the text, which may hold a secret.
    const place = /at position \d+/.exec(errorMessage(error))?.[0];
    throw new InvalidInputError(`the body is not valid JSON${place ? ` ${place}` : ''}`);
  }
}

/** A file that an editor saved and `curl` sent can begin with a byte order mark. */
function decode(bytes: Buffer): string {
  const mark = bytes.toString('hex', 0, 2);
  const encoding = { fffe: 'utf-16le', feff: 'utf-16be' }[mark];
  if (!encoding && (!isUtf8(bytes) || bytes.includes(0)))
    throw new InvalidInputError('the body is not text in UTF-8');
  return new TextDecoder(encoding ?? 'utf-8').decode(bytes);
}

/**
 * Rejects JSON before it is parsed if it is nested too deeply, has too many values, or has an
 * integer that would be rounded.
 */
function inspect(json: string): void {
  const tokens = /[[\]{}",]|[\d.]{16,}(?:[eE][-+]?\d+)?/g;
  for (let depth = 0, containers = 0, commas = 0, found; (found = tokens.exec(json));) {
    const [token] = found;
    if (token === '"') tokens.lastIndex = endOfString(json, found.index);
    else if (token === ']' || token === '}') depth--;
    else if (token === ',') commas++;
    else if (token === '[' || token === '{') {
      depth++;
      containers++;
    } else if (/^\d+$/.test(token) && String(Number(token)) !== token)
      throw new InvalidInputError(
        `the number at position ${found.index} is too large to keep all its digits; pass it as a string`,
      );
    if (depth > MAX_DEPTH)
      throw new InvalidInputError(`the body is nested more than ${MAX_DEPTH} deep`);
    if (containers > MAX_CONTAINERS || containers + commas > MAX_VALUES)
      throw new InvalidInputError(
        'the body holds more than 1,000,000 objects and arrays, or 4,000,000 values; send it in several requests',
      );
  }
}

function endOfString(json: string, start: number): number {
  let at = start + 1;
  while (at < json.length && json[at] !== '"') at += json[at] === '\\' ? 2 : 1;
  return at + 1;
}
