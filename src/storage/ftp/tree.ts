// Finds and lists entries below the root of an FTP mount. It relies on listings, because reply
// codes are ambiguous.
import { notFound, StorageError, type Entry, type Oddity } from '../driver.js';
import { joinPath, nameOf, parentOf } from '../paths.js';
import { keepRefusal, RefusalError } from './failures.js';
import { exactly, linesOf, parseFacts, parseLine, parseTime } from './listing.js';
import type { Session } from './session.js';

type Found = Entry | Oddity;

const TIMES_AT_ONCE = 200;
// What a server might take for a pattern, or for more than one argument.
const UNSAFE_IN_LIST = /[*?[\]{}\\~"]|^\s|\s$|\s-/;

export class Tree {
  /** `root` has no slashes at its ends. It may itself be a link. */
  constructor(private readonly root: string) {}

  /** Always absolute, so that no name can pass for an option. */
  place(path: string): string {
    const place = `/${joinPath(this.root, path)}`;
    if (/[\r\n]/.test(place))
      throw new StorageError('other', 'FTP cannot send a name with a line break');
    return place;
  }

  async list(session: Session, path: string): Promise<Found[]> {
    return this.#withExactTimes(session, path, await this.listRoughly(session, path));
  }

  /** A quicker listing, whose times and versions may differ from those of `list`. */
  async listRoughly(session: Session, path: string): Promise<Found[]> {
    // Some servers list a missing folder as empty, but changing into one always fails.
    await this.enter(session, path);
    return readFolder(session);
  }

  async find(session: Session, path: string): Promise<Found> {
    const found = await this.findIfThere(session, path);
    if (!found) throw notFound();
    return found;
  }

  /** Throws if its folder is not there either. */
  async findIfThere(session: Session, path: string): Promise<Found | undefined> {
    const folder = parentOf(path);
    const name = nameOf(path);
    const place = this.place(path);
    await this.enter(session, folder);
    if (path === '') return exactly('', 'directory', 0, null);
    const found =
      (await findPlainFile(session, place)) ??
      (await readFolder(session)).find((it) => it.name === name);
    return found && (await this.#withExactTimes(session, folder, [found]))[0];
  }

  /** Changes the working folder to `path`. Throws if the path leads through a symbolic link. */
  async enter(session: Session, path: string): Promise<void> {
    if (path !== '' && session.root === undefined) await this.enter(session, '');
    // The slash protects a space at the end of the name.
    const command = `CWD ${this.place(path).replace(/(\s)$/, '$1/')}`;
    const answer = await session.send(command).catch(keepRefusal);
    if (path === '') {
      if (answer instanceof RefusalError) {
        const message = `cannot enter the folder ${this.place('')}: ${answer.message}; check "root"`;
        throw new StorageError('unavailable', message);
      }
      session.root = await workingFolder(session);
      return;
    }
    const entered = !(answer instanceof RefusalError);
    if (entered && (await workingFolder(session)) === `${session.root ?? ''}/${path}`) return;
    const found = await this.find(session, path);
    if (found.type !== 'directory') throw notFound();
    await session.send(command);
  }

  /** LIST has no seconds, no time zone and after half a year no time, so MDTM is asked for each file. */
  async #withExactTimes(session: Session, folder: string, found: Found[]): Promise<Found[]> {
    if (session.features.has('MLST') || !session.features.has('MDTM')) return found;
    const files = found.filter((it): it is Entry => it.type === 'file');
    while (files.length > 0) {
      const batch = files.splice(-TIMES_AT_ONCE);
      const answers = await session.sendAll(
        batch.map(({ name }) => `MDTM ${this.place(joinPath(folder, name))}`),
      );
      batch.forEach((file, index) => {
        const mtime = parseTime(/^213 (\S+)/.exec(answers[index] ?? '')?.[1] ?? '');
        if (mtime !== null) Object.assign(file, exactly(file.name, 'file', file.size, mtime));
      });
    }
    return found;
  }
}

/** Without a slash at its end. */
async function workingFolder(session: Session): Promise<string> {
  const quoted = /"((?:[^"]|"")*)"/.exec(await session.send('PWD'))?.[1] ?? '';
  return quoted.replaceAll('""', '"').replace(/\/$/, '');
}

async function readFolder(session: Session): Promise<Found[]> {
  if (session.features.has('MLST')) {
    const { bytes } = await session.fetch('MLSD');
    return linesOf(bytes).flatMap((line) => parseFacts(line) ?? []);
  }
  let answer = await session.fetch('LIST -a').catch(keepRefusal);
  // Retry without -a: a server that does not know the option looks for a file of that name.
  if (answer instanceof RefusalError || answer.bytes.length === 0)
    answer = await session.fetch('LIST');
  // vsftpd: "226 Transfer done (but failed to open directory)."
  if (answer.bytes.length === 0 && /failed|denied/i.test(answer.verdict))
    throw new StorageError('denied', 'permission is denied');
  const now = Date.now() / 1000;
  return linesOf(answer.bytes).flatMap((line) => parseLine(line, now) ?? []);
}

/** Avoids listing the whole working folder if the server clearly reports a file and not a link. */
async function findPlainFile(session: Session, place: string): Promise<Found | undefined> {
  const name = nameOf(place);
  if (UNSAFE_IN_LIST.test(name)) return undefined;
  const size = await session.send(`SIZE ${place}`).catch(keepRefusal);
  if (size instanceof RefusalError) return undefined;
  // Not MLST, which in ProFTPD calls a link a file.
  const answer = await session.fetch(`LIST -a ./${name}`).catch(keepRefusal);
  const [line, ...more] = answer instanceof RefusalError ? [] : linesOf(answer.bytes);
  if (!line?.startsWith('-') || more.length > 0) return undefined;
  let found;
  try {
    found = parseLine(line, Date.now() / 1000);
    if (found?.type !== 'file' || nameOf(found.name) !== name) return undefined;
    if (session.features.has('MLST')) {
      const facts = (await session.send(`MLST ${place}`)).split('\n')[1]?.trimStart() ?? '';
      found = parseFacts(`${facts.slice(0, facts.indexOf('; '))}; name`);
    }
  } catch (error) {
    if (error instanceof StorageError && error.kind !== 'unavailable') return undefined;
    throw error;
  }
  return found?.type === 'file' ? { ...found, name } : undefined;
}
