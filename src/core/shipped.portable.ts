// What the portable build has in place of shipped.ts.

/** The build fills this in: each text by its path. */
declare const SHIPPED_TEXTS: Record<string, string>;

const texts = SHIPPED_TEXTS;

export function shippedText(path: string): string {
  const text = texts[path];
  if (text === undefined) throw new Error(`${path} is not among the texts of scripts/portable.js`);
  return text;
}

export function shippedIn(folder: string): string[] {
  const paths = Object.keys(texts).filter((path) => path.startsWith(`${folder}/`));
  return paths.map((path) => path.slice(folder.length + 1));
}
