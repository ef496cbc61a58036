// The commands that show, change and search files' metadata.
import { InvalidInputError, quote } from '../../core/errors.js';
import type { CommandLine, Invocation } from '../../server/app.js';
import { demandKey, type MetadataCondition } from '../metadata/condition.js';
import type { Extraction } from '../metadata/extract.js';
import {
  boundFromText,
  EDITORS,
  fromText,
  itemType,
  TYPES,
  type KeyOptions,
  type KnownKeys,
} from '../metadata/values.js';
import { wholeNumber } from '../../cli/flags.js';
import { catchInterrupts } from '../../cli/interrupts.js';
import { table } from '../../cli/output.js';

interface SearchFlags {
  any?: boolean;
  order?: string;
  desc?: boolean;
  limit?: number;
  after?: string;
}

const OPERATORS = new Map(
  Object.entries({ '=': 'eq', '!=': 'eq', '<': 'lt', '<=': 'lte', '>': 'gt', '>=': 'gte' }),
);

const toFileId = wholeNumber('the id of a file', Number.MAX_SAFE_INTEGER);
const asText = (value: unknown) =>
  typeof value === 'string' || value === undefined ? value : JSON.stringify(value);

export function metadataCommands({ command, action }: CommandLine): void {
  command('metadata:get <fileid>', "show a file's metadata; files:list gives the ids")
    .option('--refresh', 'extract it again first, in this process')
    .action(
      action<{ refresh?: boolean }, [string]>(async (invocation, given) => {
        if (invocation.options.refresh) await refresh(invocation, toFileId(given));
        await showFile(invocation, toFileId(given));
      }),
    );

  command('metadata:set <fileid> <key> <value>', "set a key of a file's metadata").action(
    action<object, [string, string, string]>(async (invocation, given, key, text) => {
      const { metadata } = invocation.server;
      const { type } = demandKey(await metadata.keys(), key);
      await metadata.save(toFileId(given), { [key]: fromText(key, type, text) });
      await showFile(invocation, toFileId(given));
    }),
  );

  command('metadata:unset <fileid> <key>', "remove a key of a file's metadata")
    .option('--forget', 'let the next refresh extract it again')
    .action(
      action<{ forget?: boolean }, [string, string]>(async (invocation, given, key) => {
        const { metadata } = invocation.server;
        const fileId = toFileId(given);
        demandKey(await metadata.keys(), key);
        if (invocation.options.forget) await metadata.delete(fileId, [key]);
        else await metadata.save(fileId, { [key]: null });
        await showFile(invocation, fileId);
      }),
    );

  command('metadata:keys', 'list the known keys').action(action(showKeys));

  command('metadata:init <key>', 'declare a key, or change its type, index or editors')
    .option('--type <type>', TYPES.join(', '))
    .option('--indexed', 'make it searchable, with the values that are stored already')
    .option('--no-indexed', 'drop its index')
    .option('--edit <who>', `who may edit it: ${EDITORS.join(', ')}`)
    .action(
      action<KeyOptions, [string]>(async (invocation, key) => {
        const { type, indexed, edit } = invocation.options;
        await invocation.server.metadata.init(key, { type, indexed, edit });
        await showKeys(invocation);
      }),
    );

  command(
    'metadata:search <path> [conditions...]',
    "find files by indexed keys, as in 'KEY=VALUE', 'KEY>=VALUE' or KEY",
  )
    .option('--any', 'one of the conditions is enough')
    .option('--order <key>', 'order by this key')
    .option('--desc', 'from the highest value down')
    .option('--limit <n>', 'how many files (default: 100)', wholeNumber('--limit', 1000))
    .option('--after <next>', 'go on from where the page before ended')
    .action(action(search));
}

async function refresh({ server }: Invocation<object>, fileId: number): Promise<void> {
  const { metadataJob } = await import('../jobs.js');
  const { demandFresh } = await import('../metadata/metadata.js');
  await server.metadata.get(fileId);
  const { result } = await server.runOwn(
    metadataJob,
    { fileId },
    { signal: catchInterrupts().stop },
  );
  demandFresh(fileId, result as Extraction);
}

async function showFile({ server, out }: Invocation<object>, fileId: number): Promise<void> {
  const metadata = await server.metadata.get(fileId);
  const rows = Object.entries(metadata).map(([key, it]) => [
    key,
    it.type,
    it.indexed,
    asText(it.value),
  ]);
  out.result(metadata, () =>
    rows.length === 0 ? 'No metadata.' : table(['KEY', 'TYPE', 'INDEXED', 'VALUE'], rows),
  );
}

async function showKeys({ server, out }: Invocation<object>): Promise<void> {
  const keys = await server.metadata.knownKeys();
  const rows = Object.entries(keys).map(([key, it]) => [key, it.type, it.indexed, it.edit]);
  out.result(keys, () => table(['KEY', 'TYPE', 'INDEXED', 'EDIT'], rows));
}

async function search(invocation: Invocation<SearchFlags>, path: string, words: string[]) {
  const { server, out, options } = invocation;
  const { any, order: orderBy, desc: descending, limit, after } = options;
  const keys = await server.metadata.keys();
  const parsed = words.map((word) => toCondition(keys, word));
  const parts = parsed.map(({ condition }) => condition);
  const where = parts.length === 0 ? undefined : any ? { or: parts } : { and: parts };
  const page = await server.metadata.search(path, { where, orderBy, descending, limit, after });
  const shown = [...new Set([...parsed.map(({ key }) => key), ...(orderBy ? [orderBy] : [])])];
  const rows = page.files.map((it) => [
    it.fileid,
    it.path,
    ...shown.map((key) => asText(it.metadata?.[key]?.value)),
  ]);
  out.result(page, () => (rows.length === 0 ? 'No files.' : table(['ID', 'PATH', ...shown], rows)));
  if (page.next !== null) out.note(`there are more; add: --after ${page.next}`);
}

function toCondition(keys: KnownKeys, word: string): { key: string; condition: MetadataCondition } {
  const [, key, sign, text = ''] = /^([\w.-]+)(?: *(!=|[<>]=?|=) *(.*))?$/s.exec(word) ?? [];
  if (key === undefined)
    throw new InvalidInputError(`a condition is such as 'KEY>=VALUE', got ${quote(word)}`);
  const operator = OPERATORS.get(sign ?? '');
  if (!operator) return { key, condition: { key } };
  const type = itemType(demandKey(keys, key).type);
  const value = boundFromText(key, type === 'json' ? 'string' : type, text);
  const condition = { key, [operator]: value };
  return { key, condition: sign === '!=' ? { not: condition } : condition };
}
