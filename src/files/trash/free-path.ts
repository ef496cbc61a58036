// Chooses where a restored file goes when its old place is taken.
import { extname } from 'node:path/posix';
import { statIfThere, type Driver, type EntryType } from '../../storage/driver.js';
import { joinPath, namesOf } from '../../storage/paths.js';

const MAX_NAME_BYTES = 255;
const MAX_EXTENSION = 16;

/**
 * Returns `wanted`, or a variant of it that overwrites nothing. A parent folder whose name is now
 * taken by a file gets a variant name too.
 */
export async function freePath(
  driver: Driver,
  wanted: string,
  type: EntryType,
  isClaimed: (path: string) => boolean,
): Promise<string> {
  const names = namesOf(wanted);
  let path = '';
  for (const [depth, name] of names.entries()) {
    const isParent = depth < names.length - 1;
    for (let attempt = 0; ; attempt++) {
      const candidate = joinPath(path, variant(name, isParent ? 'directory' : type, attempt));
      if (isClaimed(candidate)) continue;
      const found = await statIfThere(driver, candidate);
      if (found && !(isParent && found.type === 'directory')) continue;
      path = candidate;
      break;
    }
  }
  return path;
}

/** `a.txt`, `a (restored).txt`, `a (restored 2).txt`, and so on. */
function variant(name: string, type: EntryType, attempt: number): string {
  if (attempt === 0) return name;
  const extension = type === 'file' && extname(name).length <= MAX_EXTENSION ? extname(name) : '';
  const ending = `${attempt === 1 ? ' (restored)' : ` (restored ${attempt})`}${extension}`;
  let stem = name.slice(0, name.length - extension.length);
  while (Buffer.byteLength(stem + ending) > MAX_NAME_BYTES) stem = stem.replace(/.$/su, '');
  return stem + ending;
}
