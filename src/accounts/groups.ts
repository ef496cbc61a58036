// Adds, lists and removes groups. Membership is changed through `Users.change`.
import { ConflictError, NotFoundError, quote } from '../core/errors.js';
import type { Database } from '../db/database.js';
import { ADMIN_GROUP, checkGid } from './users.js';

export interface Group {
  gid: string;
  members: string[];
}

export async function listGroups(db: Database): Promise<Group[]> {
  const prisma = await db.prisma();
  const groups = await prisma.group.findMany({
    include: { members: { orderBy: { uid: 'asc' } } },
    orderBy: { gid: 'asc' },
  });
  return groups.map(({ gid, members }) => ({ gid, members: members.map(({ uid }) => uid) }));
}

export async function addGroup(db: Database, given: string): Promise<Group> {
  const gid = checkGid(given);
  const prisma = await db.prisma();
  const { count } = await prisma.group.createMany({ data: [{ gid }], skipDuplicates: true });
  if (count === 0) throw new ConflictError(`the group ${quote(gid)} exists already`);
  return { gid, members: [] };
}

/** Returns the group, or throws if it does not exist or is the administrators' group. */
export async function removableGroup(db: Database, given: string): Promise<Group> {
  const gid = checkGid(given);
  if (gid === ADMIN_GROUP)
    throw new ConflictError(
      `the group "${gid}" holds the administrators; use users:change --no-admin`,
    );
  const group = (await listGroups(db)).find((it) => it.gid === gid);
  if (!group)
    throw new NotFoundError(`there is no group ${quote(gid)}; groups:list shows them all`);
  return group;
}

/** Removes a group. The users who were in it are kept. */
export async function removeGroup(db: Database, given: string): Promise<void> {
  const { gid } = await removableGroup(db, given);
  const prisma = await db.prisma();
  await prisma.group.deleteMany({ where: { gid } });
}
