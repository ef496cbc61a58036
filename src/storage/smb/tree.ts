// Finds and lists what lies below the root of an SMB mount, and spells its paths for smbclient.
import { failedAs, notFound, StorageError, type Entry, type Oddity } from '../driver.js';
import { joinPath, nameOf, namesOf } from '../paths.js';
import { parseListing } from './output.js';
import { MAX_COMMAND_BYTES, type Session } from './session.js';

// The characters that SMB forbids in a name. They include all that smbclient treats as special
// between quotes.
// eslint-disable-next-line no-control-regex
const FORBIDDEN = /["*:<>?\\|\x00-\x1f]|[. ]$/;

const LOOP_ROUNDS = 8;

export class Tree {
  /** `root` has no slashes at its ends. */
  constructor(private readonly root: string) {}

  place(path: string): string {
    const names = namesOf(joinPath(this.root, path));
    if (names.some((name) => FORBIDDEN.test(name))) {
      throw new StorageError(
        'other',
        'a name in SMB cannot have " * : < > ? \\ | or a control character, nor end in a dot or a space',
      );
    }
    return `\\${names.join('\\')}`;
  }

  quoted(path: string): string {
    return `"${this.place(path)}"`;
  }

  async list(session: Session, path: string): Promise<(Entry | Oddity)[]> {
    const place = this.place(path);
    await this.#refuseLoop(session, path);
    const lines = await session.run(`ls "${place.replace(/\\$/, '')}\\*"`);
    if (lines[0]?.startsWith('NT_STATUS_NO_SUCH_FILE')) {
      // No match at all means that access is denied, because every folder contains ".", except the
      // top of a Windows drive.
      if (place === '\\') return [];
      if ((await this.find(session, path)).type === 'directory')
        throw new StorageError('denied', 'permission is denied');
    }
    return this.#parse(session, path, lines);
  }

  /** The server ignores letter case, so the entry's name can differ from the path's in that. */
  async find(session: Session, path: string): Promise<Entry | Oddity> {
    if (path === '') return this.#findRoot(session);
    const [found] = await this.#parse(session, path, await session.run(`ls ${this.quoted(path)}`));
    if (!found) throw notFound();
    return found;
  }

  findIfThere(session: Session, path: string): Promise<Entry | Oddity | undefined> {
    return this.find(session, path).catch((error: unknown) => {
      if (failedAs('not-found', error)) return undefined;
      throw error;
    });
  }

  /**
   * Samba shows a symbolic link as an ordinary folder. To detect a loop, this repeats the path's
   * cycle and checks whether it still exists.
   */
  async #refuseLoop(session: Session, path: string): Promise<void> {
    const names = namesOf(path);
    const earlier = names.slice(0, -1).lastIndexOf(nameOf(path));
    if (earlier < 0) return;
    const round = `/${names.slice(earlier + 1).join('/')}`;
    const command = `ls ${this.quoted(path + round.repeat(LOOP_ROUNDS))}`;
    if (Buffer.byteLength(command) > MAX_COMMAND_BYTES) return;
    if (!(await session.run(command))[0]?.startsWith('  ')) return;
    throw new StorageError(
      'other',
      'a link on the server leads round in a circle; remove it, or set "follow symlinks = no" in Samba',
    );
  }

  async #parse(session: Session, path: string, lines: string[]) {
    try {
      return parseListing(lines);
    } catch (error) {
      if (!failedAs('not-found', error)) throw error;
      // Check the root first, because a missing root must not look like a deleted file.
      await this.#findRoot(session);
      throw path === '' ? this.#missingRoot() : error;
    }
  }

  async #findRoot(session: Session): Promise<Entry> {
    // `cd` to the top of a share does not contact the server, so `volume` is used there.
    const isTop = this.root === '';
    const lines = await session.run(isTop ? 'volume' : `cd ${this.quoted('')}`);
    if (!isTop && lines.length > 0) throw this.#missingRoot();
    if (!isTop) await session.perform('cd \\');
    return { name: '', type: 'directory', size: 0, mtime: null, version: '', stableId: null };
  }

  #missingRoot(): StorageError {
    const message = `the share has no folder /${this.root} that may be entered; check "root"`;
    return new StorageError('unavailable', message);
  }
}
