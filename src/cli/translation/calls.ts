// Finds the calls of `t` and `n` in a source file, with the hints for translators that go with them.
import { parse, type ParserPlugin } from '@babel/parser';
import type { CallExpression, Comment, Node, OptionalCallExpression } from '@babel/types';
import { placeholdersOf } from '../../core/l10n/placeholders.js';

export interface Message {
  singular: string;
  plural?: string;
}

export interface Call {
  name: string;
  line: number;
  /** Undefined where the text is only known at run time. */
  message: Message | undefined;
  hints: string[];
}

type CallNode = CallExpression | OptionalCallExpression;

/** A hint can stand above a statement that begins a little before its call. */
const HINT_REACH_LINES = 3;
/** Most files translate nothing, and need not be parsed. */
const MAY_HAVE_CALLS = /\b(t|n|defineApp)\s*[(<?/)]/;

/** Throws the parser's error, which gives the line. `apps` are the ids given to `defineApp`. */
export function findCalls(path: string, code: string): { calls: Call[]; apps: string[] } {
  if (!MAY_HAVE_CALLS.test(code)) return { calls: [], apps: [] };
  const plugins: ParserPlugin[] = ['decorators', 'decoratorAutoAccessors'];
  if (/tsx?$/i.test(path)) plugins.push('typescript');
  // In plain TypeScript, `<T>` is a type.
  if (!/ts$/i.test(path)) plugins.push('jsx');
  const { program, comments } = parse(code, {
    plugins,
    sourceType: 'unambiguous',
    errorRecovery: true,
    attachComment: false,
  });
  const nodes = callsWithin(program).sort((a, b) => textStart(a) - textStart(b));
  const named = (...names: string[]) => nodes.filter((it) => names.includes(calleeOf(it)));

  const found = named('t', 'n').map((node) => {
    const name = calleeOf(node);
    const { loc } = node.arguments[0] ?? node;
    const call: Call = {
      name,
      line: loc?.start.line ?? 0,
      message: messageOf(name, node),
      hints: [],
    };
    return { call, start: textStart(node) };
  });
  for (const { text, start, line, endLine } of hintsAmong(comments ?? [], code)) {
    const next = found.find((it) => it.start > start)?.call;
    const before = found.findLast((it) => it.start < start)?.call;
    if (before?.line === line && next?.line !== endLine) before.hints.push(text);
    else if (next && next.line - endLine <= HINT_REACH_LINES) next.hints.push(text);
  }
  return { calls: found.map((it) => it.call), apps: named('defineApp').flatMap(appIdOf) };
}

function callsWithin(root: Node): CallNode[] {
  const calls: CallNode[] = [];
  for (const pending = [root]; ;) {
    const node = pending.pop();
    if (!node) return calls;
    if (node.type === 'CallExpression' || node.type === 'OptionalCallExpression') calls.push(node);
    for (const child of Object.values(node).flat()) if (isNode(child)) pending.push(child);
  }
}

function isNode(value: unknown): value is Node {
  return typeof value === 'object' && value !== null && 'type' in value;
}

function textStart(call: CallNode): number {
  return (call.arguments[0] ?? call).start ?? 0;
}

function calleeOf({ callee }: CallNode): string {
  const member = callee.type === 'MemberExpression' || callee.type === 'OptionalMemberExpression';
  const last = member && !callee.computed ? callee.property : callee;
  return last.type === 'Identifier' ? last.name : '';
}

function messageOf(name: string, call: CallNode): Message | undefined {
  const texts = call.arguments.map(literal);
  // Nextcloud's scripts put the app's id first. Text with a placeholder is followed by its value.
  const hasApp =
    texts[name === 't' ? 1 : 2] !== undefined && placeholdersOf(texts[0] ?? '').size === 0;
  const [singular, plural] = texts.slice(hasApp ? 1 : 0);
  if (!singular) return undefined;
  if (name === 't') return { singular };
  return plural ? { singular, plural } : undefined;
}

function literal(node: Node): string | undefined {
  if (node.type === 'StringLiteral') return node.value;
  if (node.type === 'TemplateLiteral' && node.expressions.length === 0)
    return node.quasis[0]?.value.cooked ?? undefined;
  if (node.type === 'TSAsExpression') return literal(node.expression);
  if (node.type !== 'BinaryExpression' || node.operator !== '+') return undefined;
  const [left, right] = [literal(node.left), literal(node.right)];
  return left === undefined || right === undefined ? undefined : left + right;
}

function appIdOf({ arguments: [options] }: CallNode): string[] {
  if (options?.type !== 'ObjectExpression') return [];
  return options.properties.flatMap((it) =>
    it.type === 'ObjectProperty' && it.key.type === 'Identifier' && it.key.name === 'id'
      ? (literal(it.value) ?? [])
      : [],
  );
}

/** A hint goes on in the `//` lines straight below it. */
function hintsAmong(comments: Comment[], code: string) {
  const hints: { text: string; start: number; end: number; line: number; endLine: number }[] = [];
  for (const { type, value, start = 0, end = 0, loc } of comments) {
    const text = value
      .replace(/^[ \t]*\*+/gm, '')
      .replace(/\s+/g, ' ')
      .trim();
    const [line = 0, endLine = 0] = [loc?.start.line, loc?.end.line];
    const open = hints.at(-1);
    if (text.startsWith('TRANSLATORS')) hints.push({ text, start, end, line, endLine });
    else if (open && type === 'CommentLine' && /^\n[ \t]*$/.test(code.slice(open.end, start)))
      Object.assign(open, { text: `${open.text} ${text}`, end, endLine });
  }
  return hints;
}
