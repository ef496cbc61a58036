// Recognises the statements that begin or end a transaction, which an ORM sends on a connection that it takes for its own.

/** Comments, strings, quoted names and dollar-quoted bodies, in which a `;` ends nothing. */
const QUOTED =
  /--[^\n]*|\/\*[^]*?\*\/|(?<!\w)e'(?:[^'\\]|\\[^])*'|'[^']*'|"[^"]*"|(?<![\w$])(\$(?:[a-z_]\w*)?\$)[^]*?\1/gi;
const ATOMIC_BODY = /\bbegin\s+atomic\b[^]*?;\s*end\b/gi;
const CONTROL =
  /(?:^|;)\s*(begin|start\s+transaction|commit|end|abort|prepare\s+transaction|rollback(?!\s+(?:work\s+|transaction\s+)?to\b))\b/i;

/** The first such command in a statement, which is text or a driver's `{ text }`. Savepoints do not count. */
export function transactionControlIn(statement: unknown): string | undefined {
  const text: unknown =
    typeof statement === 'string' ? statement : Reflect.get(Object(statement) as object, 'text');
  if (typeof text !== 'string') return undefined;
  return CONTROL.exec(text.replace(QUOTED, ' ').replace(ATOMIC_BODY, ' '))?.[1]?.toUpperCase();
}
