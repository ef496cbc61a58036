// Parses the text of a `.env` file.
//
// Neither dotenv nor Node's `util.parseEnv` is used, because both silently change values: they cut
// the password in `A=pa#ss` at the `#`, and put a line break into the path in `A="C:\new"`.

const QUOTED = /"(?:\\"|[^"])*"|'[^']*'|`[^`]*`/.source;
const ASSIGNMENT = new RegExp(
  String.raw`^[^\S\n]*(?:(?:export|set)[^\S\n]+)?([\w.-]+)[^\S\n]*[=:](?:[^\S\n]*(${QUOTED})[^\S\n]*(?:#.*)?|(.*))$`,
  'gim',
);

/** Lines that assign nothing are ignored, because another program may read the same file. */
export function parseEnvFile(text: string): Record<string, string> {
  const variables = new Map<string, string>();
  const spelled = new Set<string>();
  for (const [, written = '', quoted, bare = ''] of text.matchAll(ASSIGNMENT)) {
    // As in a shell, a # inside a word is no comment: it may be part of a password.
    const value = quoted === undefined ? bare.replace(/\s#.*/, '').trim() : unquote(quoted);
    const name = written.toUpperCase();
    if (written === name) spelled.add(name);
    if (written === name || !spelled.has(name)) variables.set(name, value);
  }
  return Object.fromEntries(variables);
}

function unquote(quoted: string): string {
  const inside = quoted.slice(1, -1);
  return quoted.startsWith('"') ? inside.replaceAll('\\"', '"') : inside;
}
