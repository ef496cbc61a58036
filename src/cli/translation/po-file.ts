// Reads a `.po` file entry by entry, so that a fault can be named by its line.
import { existsSync, readFileSync, statSync } from 'node:fs';
import { po, type Entry } from 'gettext-parser';
import { InvalidInputError, quote } from '../../core/errors.js';
import { readTextFile } from '../../core/text-file.js';

export interface PoEntry extends Entry {
  line: number;
  fuzzy: boolean;
}

const LINE = /^(msgctxt|msgid|msgid_plural|msgstr(?:\[\d+\])?)?\s*"(?:[^"\\]|\\.)*"$/;
const MAX_BYTES = 16 * 1024 * 1024;

/** Without the obsolete entries. The header is the entry whose msgid is empty. */
export function readPoFile(path: string): PoEntry[] {
  const refuse = (line: number, cause: string) =>
    new InvalidInputError(`${path}:${line}: ${cause}`);
  const blocks: { line: number; lines: string[]; keywords: string[] }[] = [];
  let comments: string[] = [];
  // The library passes over a lost quote or keyword, and gives a wrong text for it.
  for (const [index, raw] of decode(path).split('\n').entries()) {
    const text = raw.trim();
    if (text.startsWith('#~')) comments = [];
    else if (text.startsWith('#')) comments.push(text);
    if (text === '' || text.startsWith('#')) continue;
    const [whole, keyword] = LINE.exec(text) ?? [];
    const last = blocks.at(-1);
    const begins =
      keyword === 'msgctxt' || (keyword === 'msgid' && last?.keywords.join() !== 'msgctxt');
    if (begins) blocks.push({ line: index + 1, lines: comments, keywords: [] });
    const block = blocks.at(-1);
    if (whole === undefined || !block)
      throw refuse(index + 1, `expected msgid or msgstr with text in "quotes", got ${quote(text)}`);
    block.lines.push(text);
    if (keyword) block.keywords.push(keyword);
    comments = [];
  }
  if (blocks.length === 0) throw refuse(1, 'it has no entries');

  return blocks.flatMap(({ line, lines, keywords }) => {
    if (!isComplete(keywords))
      throw refuse(
        line,
        'an entry needs msgid and msgstr, or msgid, msgid_plural, msgstr[0] and so on',
      );
    return Object.values(po.parse(`${lines.join('\n')}\n`).translations)
      .flatMap((context) => Object.values(context))
      .map((entry) => ({ ...entry, line, fuzzy: /\bfuzzy\b/i.test(entry.comments?.flag ?? '') }));
  });
}

function isComplete(keywords: string[]): boolean {
  const [first, second, ...forms] = keywords.slice(keywords[0] === 'msgctxt' ? 1 : 0);
  if (first !== 'msgid') return false;
  if (second === 'msgstr') return forms.length === 0;
  const inOrder = forms.every((keyword, index) => keyword === `msgstr[${index}]`);
  return second === 'msgid_plural' && forms.length > 0 && inOrder;
}

/** What is not Unicode is read in the character set that its header names. */
function decode(path: string): string {
  try {
    return readTextFile(path);
  } catch (error) {
    if (!existsSync(path) || !statSync(path).isFile() || statSync(path).size > MAX_BYTES)
      throw error;
    try {
      const bytes = readFileSync(path);
      const charset = /\bcharset=((?!utf)[\w-]+)/i.exec(bytes.toString('latin1'))?.[1] ?? '';
      return new TextDecoder(charset, { fatal: true }).decode(bytes).replace(/\r\n?/g, '\n');
    } catch {
      throw error;
    }
  }
}
