// Users and their group memberships. The common queries are plain SQL, because most commands run
// them and loading Prisma would double a command's run time.
import { InvalidInputError, NightshiftError, NotFoundError, quote } from '../core/errors.js';
import type { Database } from '../db/database.js';
import type { Sql } from '../db/sql.js';
import type { DataFolder } from './data-folder.js';
import { hashPassword } from './password.js';

export interface User {
  uid: string;
  admin: boolean;
  groups: string[];
  /** Bytes, or null for no limit. */
  quota: number | null;
  hasPassword: boolean;
}

export interface NewUser {
  password?: string;
  admin?: boolean;
  groups?: string[];
  quota?: number | null;
}

export interface UserChange {
  /** Null removes the password. Setting or removing it ends the user's sessions. */
  password?: string | null;
  admin?: boolean;
  join?: string[];
  leave?: string[];
  quota?: number | null;
}

/** Users that are kept elsewhere, such as in a directory. */
export interface UserBackend {
  id: string;
  /** Null for a wrong name or password. `groups`, if given, replace the user's at each sign-in. */
  checkPassword(name: string, password: string): Vouched | null | Promise<Vouched | null>;
}

interface Vouched {
  uid: string;
  groups?: string[];
}

/**
 * The argument of the event `removing` in the scope `users`. A listener can throw to prevent the
 * removal.
 */
export interface UserRemoval {
  uid: string;
  /** The transaction that removes the user, for an app to remove its own rows in. */
  tx: Sql;
}

export const ADMIN_GROUP = 'admin';
// A user's name is also the name of a folder.
const UID = /^[\p{L}\p{N}_](?:[\p{L}\p{N}_.@'+ -]{0,62}[\p{L}\p{N}_])?$/u;
const GID = /^[^\p{Cc}\p{Cs}]{1,64}$/u;

const FIND = `
  SELECT uid, '${ADMIN_GROUP}' = ANY (groups) AS admin, groups, quota::float8, password_hash IS NOT NULL AS "hasPassword"
  FROM nightshift.users u,
    LATERAL (SELECT ARRAY(SELECT gid FROM nightshift.group_members m WHERE m.uid = u.uid ORDER BY gid) AS groups) g
  WHERE $1::text IS NULL OR folded_uid = $1 ORDER BY folded_uid`;

/** Normalises a user's name for comparison, which ignores letter case. */
export function foldUid(uid: string): string {
  return uid.normalize('NFC').toLowerCase();
}

export function checkUid(given: string): string {
  const uid = given.trim().normalize('NFC');
  if (UID.test(uid)) return uid;
  throw new InvalidInputError(
    `a user's name is up to 64 letters and digits, with _ . @ ' + - or spaces between them, got ${quote(given)}`,
  );
}

export function checkGid(given: string): string {
  const gid = given.trim().normalize('NFC');
  if (GID.test(gid)) return gid;
  throw new InvalidInputError(
    `a group's name is 1 to 64 printable characters, got ${quote(given)}`,
  );
}

export class Users {
  readonly #backends = new Map<string, UserBackend>();

  /** @internal */
  constructor(
    private readonly db: Database,
    private readonly dataFolder: DataFolder,
    private readonly announce: (event: 'removing', details: UserRemoval) => Promise<void>,
  ) {}

  async add(uid: string, options: NewUser = {}): Promise<User> {
    const created = await this.#create(checkUid(uid), options);
    const user = await this.get(uid);
    if (!created) throw new NightshiftError(`the user ${quote(user.uid)} exists already`);
    return user;
  }

  /** Like `add`, but leaves a user who exists as they are. */
  async ensure(uid: string, options: NewUser = {}): Promise<User> {
    await this.#create(checkUid(uid), options);
    return this.get(uid);
  }

  /** Letter case does not matter. */
  async get(uid: string): Promise<User> {
    const [user] = await this.#find(foldUid(uid.trim()));
    if (!user) throw noSuchUser(uid);
    return user;
  }

  list(): Promise<User[]> {
    return this.#find(null);
  }

  /** Changes what is given, all or nothing. */
  async change(
    name: string,
    { password, admin, join = [], leave = [], quota }: UserChange,
  ): Promise<User> {
    const { uid, groups } = await this.get(name);
    const joined = [...join.map(checkGid), ...(admin === true ? [ADMIN_GROUP] : [])];
    const stranger = leave.map(checkGid).find((gid) => !groups.includes(gid));
    if (stranger !== undefined)
      throw new NotFoundError(`${quote(uid)} is not in the group ${quote(stranger)}`);
    const left = [...leave.map(checkGid), ...(admin === false ? [ADMIN_GROUP] : [])];
    const passwordHash = password ? await hashPassword(password) : null;
    await this.db.briefTransaction(async (tx) => {
      const { rowCount } = await tx.query(
        `UPDATE nightshift.users SET password_hash = CASE WHEN $2 THEN $3 ELSE password_hash END,
           quota = CASE WHEN $4 THEN $5 ELSE quota END WHERE uid = $1`,
        [uid, password !== undefined, passwordHash, quota !== undefined, quota],
      );
      if (rowCount === 0) throw noSuchUser(uid);
      await joinGroups(tx, uid, joined);
      await tx.query('DELETE FROM nightshift.group_members WHERE uid = $1 AND gid = ANY ($2)', [
        uid,
        left,
      ]);
      if (password === undefined) return;
      await tx.query(
        `DELETE FROM nightshift.credentials WHERE uid = $1 AND kind IN ('session', 'link')`,
        [uid],
      );
    });
    return this.get(uid);
  }

  /** Removes a user with their tokens and sessions. Their folder stays on the disk. */
  async remove(name: string): Promise<void> {
    const { uid } = await this.get(name);
    await this.db.transaction(async (tx) => {
      // The lock blocks new rows that refer to the user, which the listeners would otherwise miss.
      await tx.query('SELECT FROM nightshift.users WHERE uid = $1 FOR UPDATE', [uid]);
      await this.announce('removing', { uid, tx });
      await tx.query('DELETE FROM nightshift.users WHERE uid = $1', [uid]);
    });
  }

  /**
   * Adds a way to check passwords. Its users are created at their first sign-in, and it cannot sign
   * in a user that it did not create.
   */
  registerBackend(backend: UserBackend): void {
    const given: Partial<Record<keyof UserBackend, unknown>> = backend;
    const { id, checkPassword } = given;
    if (typeof id !== 'string' || typeof checkPassword !== 'function')
      throw new InvalidInputError('a user backend is { id, checkPassword(name, password) }');
    if (this.#backends.has(id))
      throw new InvalidInputError(`there is already a user backend ${quote(id)}`);
    this.#backends.set(id, backend);
  }

  /** @internal The user for whom a backend accepts the password, if any. */
  async askBackends(name: string, password: string): Promise<string | undefined> {
    // An LDAP directory treats an empty password as an anonymous sign-in and accepts it, so never
    // ask with one.
    for (const [id, backend] of password === '' ? [] : this.#backends) {
      const vouched = await backend.checkPassword(name, password);
      if (!vouched) continue;
      await this.#create(checkUid(vouched.uid), {}, id);
      const { uid, groups } = await this.get(vouched.uid);
      const prisma = await this.db.prisma();
      if ((await prisma.user.count({ where: { uid, backend: id } })) === 0) continue;
      const join = vouched.groups?.map(checkGid);
      if (join) await this.change(uid, { join, leave: groups.filter((it) => !join.includes(it)) });
      return uid;
    }
    return undefined;
  }

  /** Finds one user, or all users if `foldedUid` is null. */
  async #find(foldedUid: string | null): Promise<User[]> {
    return (await this.db.query<User>(FIND, [foldedUid])).rows;
  }

  async #create(
    uid: string,
    { password, admin, groups = [], quota }: NewUser,
    backend?: string,
  ): Promise<boolean> {
    const gids = [...groups.map(checkGid), ...(admin ? [ADMIN_GROUP] : [])];
    const foldedUid = foldUid(uid);
    if ((await this.#find(foldedUid)).length > 0) return false;
    const passwordHash = password ? await hashPassword(password) : null;
    await this.dataFolder.prepareFor(uid);
    return this.db.briefTransaction(async (tx) => {
      const { rowCount } = await tx.query(
        `INSERT INTO nightshift.users (uid, folded_uid, password_hash, quota, backend) VALUES ($1, $2, $3, $4, $5)
         ON CONFLICT DO NOTHING`,
        [uid, foldedUid, passwordHash, quota, backend],
      );
      if (rowCount === 1) await joinGroups(tx, uid, gids);
      return rowCount === 1;
    });
  }
}

/**
 * Adds a user to groups. Missing groups are created in sorted order, so that two callers cannot
 * deadlock.
 */
async function joinGroups(tx: Sql, uid: string, gids: string[]): Promise<void> {
  if (gids.length === 0) return;
  await tx.query(
    `WITH made AS (INSERT INTO nightshift.groups (gid) SELECT unnest($2::text[]) ORDER BY 1 ON CONFLICT DO NOTHING)
     INSERT INTO nightshift.group_members (uid, gid) SELECT $1, unnest($2::text[]) ON CONFLICT DO NOTHING`,
    [uid, gids],
  );
}

export function noSuchUser(uid: string): NotFoundError {
  return new NotFoundError(`there is no user ${quote(uid)}; users:list shows them all`);
}
