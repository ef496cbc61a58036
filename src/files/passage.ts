// Moves or copies bytes so that a crash can be recovered. Unless it is an atomic rename, the intent
// records when the copy is complete. Before that point recovery rolls back, and after it recovery
// rolls forward.
import type { Sql } from '../db/sql.js';
import { copyTree, inside, lookAt, type Skip, type Spot } from '../storage/copy.js';
import { failedAs, isEntry, isTargetTaken, StorageError, targetExists } from '../storage/driver.js';
import { joinPath, parentOf, PARTIAL_PREFIX } from '../storage/paths.js';
import { lacksNothing, pruneCopied, pruneTwins } from '../storage/prune.js';
import { readPhase, setPhase, type Intent, type Phase } from './intents.js';

export interface Route {
  from: Spot;
  to: Spot;
  /** How the bytes travel. `move` uses the driver's own move operation. */
  means: 'move' | 'copy-and-delete' | 'copy';
  /** The source or the target, if only Nightshift can change it, as with a path in the trash. */
  own?: Spot;
  /** What a copy leaves out. */
  skip?: Skip;
  /** Whether a rename has taken place. Throws if that cannot be known. */
  hasLeft(): Promise<boolean>;
}

export class Passage {
  readonly #from: Spot;
  readonly #to: Spot;
  readonly #isRename: boolean;
  /**
   * A hidden staging folder beside the target, so that a partial copy is never visible and is easy
   * to clean up.
   */
  readonly #stage: Spot | undefined;

  constructor(
    private readonly db: Sql,
    private readonly intent: Intent,
    private readonly route: Route,
  ) {
    [this.#from, this.#to] = [route.from, route.to];
    const { driver, path } = route.to;
    this.#isRename = route.means === 'move' && !driver.abilities.movesByCopy;
    if (route.means !== 'move' && !driver.abilities.movesByCopy)
      this.#stage = { driver, path: joinPath(parentOf(path), PARTIAL_PREFIX + intent.subject) };
  }

  async carry(): Promise<void> {
    const { from, to, means, own } = this.route;
    if (this.#isRename) return from.driver.move(from.path, to.path);
    if (means === 'move')
      return this.#fillTarget(() =>
        from.driver.move(from.path, to.path, () => this.#enter('copied')),
      );
    const copied = await this.#copy();
    await this.#enter('copied');
    await remove(this.#stage);
    // Delete only what was copied, because somebody may have changed or added a file in the source
    // meanwhile.
    if (means !== 'copy') await (from === own ? remove(from) : pruneCopied(from, copied));
  }

  /**
   * After a crash or an error, completes the transfer or rolls it back. Returns true if the bytes
   * ended up at the target.
   */
  async conclude(): Promise<boolean> {
    if (this.#isRename) return this.#wasRenamed();
    const phase = await readPhase(this.db, this.intent);
    await remove(this.#stage).catch((error: unknown) => {
      // The staging folder is hidden and holds only copies. If the storage rejects its path before
      // the copy has begun, the intent can still be closed.
      if (phase !== null || !failedAs('other', error)) throw error;
    });
    if (phase === 'copied' && (this.route.means === 'copy' || (await this.#goForward())))
      return true;
    if (phase !== null) await this.#discard(this.#to, this.#from);
    return false;
  }

  async #copy() {
    const { from, to, skip } = this.route;
    const stage = this.#stage;
    if (!stage) return this.#fillTarget(() => copyTree(from, to, skip));
    const staged = inside(stage, 'copy');
    await remove(stage);
    await stage.driver.makeFolder(stage.path);
    const copied = await copyTree(from, staged, skip);
    await this.#fillTarget(() => to.driver.move(staged.path, to.path));
    return copied;
  }

  /**
   * Checks that the target is free before entering the phase `copying`, because a rollback in that
   * phase deletes from the target.
   */
  async #fillTarget<Result>(fill: () => Promise<Result>): Promise<Result> {
    if (await lookAt(this.#to)) throw targetExists();
    await this.#enter('copying');
    return fill().catch(async (error: unknown) => {
      if (isTargetTaken(error)) await this.#enter(null);
      throw error;
    });
  }

  /**
   * Deletes the source. Returns false if that is refused and the source is still intact, so that
   * the move fails as a rename would.
   */
  async #goForward(): Promise<boolean> {
    try {
      await this.#discard(this.#from, this.#to);
    } catch (error) {
      if (!(error instanceof StorageError) || error.kind === 'unavailable') throw error;
      if (!(await lacksNothing(this.#from, this.#to))) return true;
      await this.#enter('copying');
      return false;
    }
    return true;
  }

  /**
   * Deletes `spot`. If others can change it, only files that are identical to those in `kept` are
   * deleted.
   */
  #discard(spot: Spot, kept: Spot): Promise<void> {
    return spot === this.route.own ? remove(spot) : pruneTwins(spot, kept);
  }

  async #wasRenamed(): Promise<boolean> {
    if (await this.route.hasLeft()) return true;
    if (this.#from !== this.route.own) return false;
    // A local move links the new name before it unlinks the old one, so a crash can leave the same
    // file under both.
    const ids = [await lookAt(this.#from), await lookAt(this.#to)].map((it) =>
      it && isEntry(it) && it.type === 'file' ? it.stableId : null,
    );
    if (ids[0] === null || ids[0] !== ids[1]) return false;
    await remove(this.#from);
    return true;
  }

  #enter(phase: Phase): Promise<void> {
    return setPhase(this.db, this.intent, phase);
  }
}

async function remove(spot: Spot | undefined): Promise<void> {
  if (spot && (await lookAt(spot))) await spot.driver.delete(spot.path);
}
