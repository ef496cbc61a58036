// Checks a name and a password, under a rate limit on failed attempts that all web servers share.
import { hash } from 'node:crypto';
import type { Database } from '../db/database.js';
import { onlyRow, type Sql } from '../db/sql.js';
import { issue } from './credentials.js';
import { hashPassword, verifyPassword } from './password.js';
import { foldUid } from './users.js';

export type Verdict =
  { uid: string } | { refused: 'wrong' } | { refused: 'limit'; seconds: number };

export const SESSION_MS = 14 * 86_400_000;
const LINK_MS = 3_600_000;
const PERIOD = `interval '15 minutes'`;

// Counted before the password is checked, so that many tries at once cannot all get in under the limit.
const COUNT_TRY = `
  INSERT INTO nightshift.sign_in_tries AS t VALUES ($1, 1, now() + ${PERIOD}) ON CONFLICT (subject) DO UPDATE
  SET tries = CASE WHEN t.resets_at < now() THEN 1 ELSE t.tries + 1 END,
      resets_at = CASE WHEN t.resets_at < now() THEN excluded.resets_at ELSE t.resets_at END
  RETURNING tries, ceil(date_part('epoch', resets_at - now())) AS seconds`;

export interface Attempt {
  name: string;
  password: string;
  address: string;
}

type AskBackends = (name: string, password: string) => Promise<string | undefined>;

/**
 * The rate limits for an attempt: per user and address, per address, and per user. They are counted
 * in that order, so that one address which keeps trying is stopped before it locks the user out
 * everywhere.
 */
export function limitsOf({ name, address }: Attempt) {
  const folded = foldUid(name.trim());
  return [
    { of: [folded, address], most: 10 },
    { of: [null, address], most: 50 },
    { of: [folded, null], most: 100 },
  ].map(({ of, most }) => ({ subject: hash('sha256', JSON.stringify(of)), most }));
}

export async function checkPassword(
  db: Database,
  attempt: Attempt,
  ask?: AskBackends,
): Promise<Verdict> {
  const { name, password } = attempt;
  const limits = limitsOf(attempt);
  for (const { subject, most } of limits) {
    const { tries, seconds } = onlyRow(
      await db.query<{ tries: number; seconds: number }>(COUNT_TRY, [subject]),
    );
    if (tries > most) return { refused: 'limit', seconds };
  }

  const prisma = await db.prisma();
  const user = await prisma.user.findUnique({
    where: { foldedUid: foldUid(name.trim()).toWellFormed() },
    select: { uid: true, passwordHash: true },
  });
  let uid: string | undefined;
  if (user?.passwordHash)
    uid = (await verifyPassword(password, user.passwordHash)) ? user.uid : undefined;
  // Hash the password anyway, so that the response time does not reveal which names exist.
  else [uid] = await Promise.all([ask?.(name, password), hashPassword(password)]);
  if (uid === undefined) return { refused: 'wrong' };
  // A successful attempt does not count towards the limits. Rows are updated one at a time, so that
  // two sign-ins cannot deadlock.
  for (const { subject } of limits)
    await prisma.signInTries.updateMany({ where: { subject }, data: { tries: { decrement: 1 } } });
  return { uid };
}

/** `base` is the web server's address as browsers reach it. */
export async function createSignInLink(sql: Sql, uid: string, base: string): Promise<string> {
  return `${base}/sign-in/${(await issue(sql, 'link', uid, { lastsMs: LINK_MS })).secret}`;
}
