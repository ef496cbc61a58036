// The exclude patterns of mounts, which are written like the lines of a .gitignore.
import ignore from 'ignore';
import { InvalidInputError, quote } from '../../core/errors.js';

const MAX_PATTERNS = 200;
const MAX_LENGTH = 500;
// The time to match a pattern grows exponentially with this number.
const MAX_WILDCARDS = 5;

export function checkExcludes(given: string[]): string[] {
  const patterns = given.map((it) => it.trim()).filter(Boolean);
  if (patterns.length > MAX_PATTERNS)
    throw new InvalidInputError(`a mount has at most ${MAX_PATTERNS} exclude patterns`);
  for (const pattern of patterns) {
    const refuse = (why: string) =>
      new InvalidInputError(`the exclude pattern ${quote(pattern)} ${why}`);
    if (pattern.length > MAX_LENGTH) throw refuse(`is longer than ${MAX_LENGTH} characters`);
    if (/[\0\r\n]/.test(pattern) || !pattern.isWellFormed())
      throw refuse('is not one line of text');
    if (pattern.split(/\*+/).length - 1 > MAX_WILDCARDS)
      throw refuse(`has more than ${MAX_WILDCARDS} wildcards`);
    try {
      excluder([[pattern]])('x', 'file');
    } catch {
      throw refuse('is malformed; write \\[ for a bracket and \\\\ for a backslash');
    }
  }
  return patterns;
}

/**
 * Whether any pattern depends on a file's path and not only on its name. That is so if it has a
 * slash before its end.
 */
export function dependOnPlace(ofMounts: string[][]): boolean {
  return ofMounts.flat().some((pattern) => /\/./.test(pattern));
}

/**
 * Returns a test for whether every one of the mounts excludes a path. It caches its answers, so
 * make a new one for each batch.
 */
export function excluder(ofMounts: string[][]): (path: string, type: string) => boolean {
  if (ofMounts.length === 0 || ofMounts.some((patterns) => patterns.length === 0))
    return () => false;
  const matchers = ofMounts.map((patterns) =>
    // Escape a leading #, which .gitignore would read as a comment. Some NAS devices call their
    // trash "#recycle".
    ignore({ allowRelativePaths: true }).add(patterns.map((it) => it.replace(/^#/, '\\#'))),
  );
  return (path, type) =>
    path !== '' && matchers.every((it) => it.ignores(type === 'directory' ? `${path}/` : path));
}
