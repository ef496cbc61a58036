// The mounts of the cluster: changing them, and seeing them as each user does.
import { foldUid, noSuchUser } from '../../accounts/users.js';
import { errorMessage, InvalidInputError, NotFoundError } from '../../core/errors.js';
import type { Database } from '../../db/database.js';
import type { Driver } from '../../storage/driver.js';
import { findOption } from '../../storage/options.js';
import { isRootEmpty } from '../../storage/survey.js';
import type { Drivers } from '../drivers.js';
import { fillIn, keyOf, type Place } from '../place.js';
import { parseUserPath } from '../user-path.js';
import { identityOf, toDraft, toSpec, type Draft, type MountSpec } from './draft.js';
import { readRules, readRulesFor } from './read.js';
import { differsByUser, isForOneUser, mountsInForce, type Mount, type StoredRule } from './rule.js';
import { View, type Location } from './view.js';
import { changeMounts, isSame } from './write.js';

// In SQL, because every command on files reads it, and Prisma takes longer to load than they take to run.
const MEMBERS = `SELECT uid, ARRAY(SELECT gid FROM nightshift.group_members m WHERE m.uid = u.uid) AS groups
  FROM nightshift.users u`;

interface Member {
  uid: string;
  groups: string[];
}

export type MountChange = Pick<
  MountSpec,
  'options' | 'priority' | 'readOnly' | 'excludes' | 'scanInterval' | 'trash'
>;

export class Mounts {
  constructor(
    private readonly db: Database,
    private readonly drivers: Drivers,
  ) {}

  /** Adding the same mount again changes nothing. Another at its mount point is refused. */
  async add(spec: MountSpec, { verify = true } = {}): Promise<StoredRule> {
    const draft = toDraft(this.drivers.backends, spec);
    if (isForOneUser(draft)) await this.viewOf(draft.subject);
    const fault = verify && !differsByUser(draft) && (await this.#try(draft, null));
    if (fault)
      throw new InvalidInputError(`cannot mount ${spec.folder ?? draft.mountPoint}: ${fault}`);
    return changeMounts(this.db, this.drivers.vault, async (known, save) => {
      const old = known.get(identityOf(draft));
      if (!old) return save(draft);
      if (isSame(old, draft)) return { ...old, secrets: undefined };
      throw new InvalidInputError(
        `there is another mount at ${draft.mountPoint}; remove it first with mounts:remove ${old.id}`,
      );
    });
  }

  /** Why such a mount could not be read, or null if it could. Nothing is stored. `$user` stands for `uid`. */
  test(spec: MountSpec, uid: string): Promise<string | null> {
    const draft = toDraft(this.drivers.backends, spec);
    return this.#try(draft, draft.literal ? null : uid);
  }

  /** Changes only the fields that are given. An option with an empty value is removed. */
  change(id: number, { options: given = {}, ...terms }: MountChange): Promise<StoredRule> {
    const { backends, vault } = this.drivers;
    return changeMounts(this.db, vault, async (known, save) => {
      const old = [...known.values()].find((rule) => rule.id === id);
      if (!old) throw noSuchMount(id);
      const spec = toSpec(old);
      const backend = backends.require(old.backend);
      const options: Record<string, unknown> = {
        ...spec.options,
        ...(await vault.unseal(old.sealed)),
      };
      for (const [name, value] of Object.entries(given))
        options[findOption(backend, name)?.[0] ?? name] = value;
      const changed = Object.entries<unknown>(terms).filter(([, value]) => value !== undefined);
      return save(toDraft(backends, { ...spec, ...Object.fromEntries(changed), options }));
    });
  }

  /** Removes a mount. Its files are not touched. */
  async remove(id: number): Promise<void> {
    const prisma = await this.db.prisma();
    const { count } = await prisma.mount.deleteMany({ where: { id } });
    if (count === 0) throw noSuchMount(id);
  }

  rules(): Promise<StoredRule[]> {
    return readRules(this.db);
  }

  /** Why the root of a place cannot be listed, or null if it can. */
  faultOf(place: Place): Promise<string | null> {
    return faultOfRoot(this.drivers.of(place));
  }

  async viewOf(uid: string): Promise<View> {
    const folded = foldUid(uid.trim());
    const [user] = (await this.db.query<Member>(`${MEMBERS} WHERE folded_uid = $1`, [folded])).rows;
    if (!user) throw noSuchUser(uid);
    return new View(user.uid, mountsInForce(await readRulesFor(this.db, folded), user));
  }

  async views(): Promise<View[]> {
    const bySubject = new Map<string | null, StoredRule[]>();
    for (const rule of await this.rules()) {
      const key = isForOneUser(rule) ? rule.subject : null;
      bySubject.set(key, [...(bySubject.get(key) ?? []), rule]);
    }
    const { rows } = await this.db.query<Member>(`${MEMBERS} ORDER BY folded_uid`);
    return rows.map((user) => {
      const rules = [null, foldUid(user.uid)].flatMap((key) => bySubject.get(key) ?? []);
      return new View(user.uid, mountsInForce(rules, user));
    });
  }

  /** `userPath` is /USER/files/... */
  async locate(userPath: string): Promise<Location> {
    const { uid, path } = parseUserPath(userPath);
    return (await this.viewOf(uid)).locate(path);
  }

  async #try({ backend, options, settings, secrets }: Draft, uid: string | null) {
    const place = { backend, options: fillIn(options, uid) };
    const opening = this.drivers.open(place, fillIn({ ...settings, ...secrets }, uid));
    const fault = await faultOfRoot(opening);
    await opening.then((driver) => driver.close?.()).catch(() => undefined);
    return fault;
  }
}

export function noSuchMount(id: number): NotFoundError {
  return new NotFoundError(`there is no mount ${id}; mounts:list shows them all`);
}

/** The mounts of each storage, by its key. */
export function byStorage(mounts: Mount[]): Map<string, [Mount, ...Mount[]]> {
  const groups = new Map<string, [Mount, ...Mount[]]>();
  for (const mount of mounts) {
    const key = keyOf(mount);
    if (!groups.get(key)?.push(mount)) groups.set(key, [mount]);
  }
  return groups;
}

function faultOfRoot(opening: Promise<Driver>): Promise<string | null> {
  return opening.then(isRootEmpty).then(() => null, errorMessage);
}
