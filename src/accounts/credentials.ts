// Credentials: API tokens, sessions and one-time sign-in links. Only hashes of their secrets are
// stored. The queries are plain SQL because expiry uses the database's clock, which Prisma cannot
// read.
import { hash, randomBytes } from 'node:crypto';
import { onlyRow, type Sql } from '../db/sql.js';
import { ADMIN_GROUP } from './users.js';

export type Kind = 'token' | 'session' | 'link';

/** A token with limits can do only what they name, and only if its user may. */
export interface Limits {
  read: boolean;
  /** The job types that the token may add. A trailing `*` matches every type with that prefix. */
  add: string[];
}

export interface Credential {
  id: number;
  uid: string;
  name: string;
  limits: Limits | null;
  createdAt: Date;
  lastUsedAt: Date | null;
  expiresAt: Date | null;
}

/** An authenticated caller. */
export interface Caller extends Pick<Credential, 'id' | 'uid' | 'limits'> {
  kind: Kind;
  admin: boolean;
}

export interface Terms {
  name?: string;
  limits?: Limits | null;
  /** How long the credential is valid. Null means until it is revoked. */
  lastsMs?: number | null;
}

const COLUMNS = `id, uid, name, limits, created_at AS "createdAt", last_used_at AS "lastUsedAt", expires_at AS "expiresAt"`;
const VALID = '(expires_at IS NULL OR expires_at > now())';
const digest = (secret: string) => hash('sha256', secret);

/**
 * Creates a credential. The secret is returned only here. Its prefix lets secret scanners recognise
 * a leak.
 */
export async function issue(
  sql: Sql,
  kind: Kind,
  uid: string,
  { name = '', limits = null, lastsMs = null }: Terms = {},
): Promise<Credential & { secret: string }> {
  const secret = `ns${kind.charAt(0)}_${randomBytes(32).toString('hex')}`;
  const created = await sql.query<Credential>(
    `INSERT INTO nightshift.credentials (kind, uid, hash, name, limits, expires_at)
     VALUES ($1, $2, $3, $4, $5, now() + $6 * interval '1 ms') RETURNING ${COLUMNS}`,
    [kind, uid, digest(secret), name, limits, lastsMs],
  );
  return { ...onlyRow(created), secret };
}

// `last_used_at` is updated at most once a minute, so that a busy client does not cause a write per
// request.
const IDENTIFY = `
  WITH found AS (SELECT * FROM nightshift.credentials WHERE hash = $1 AND kind = $2 AND ${VALID}),
  noted AS (
    UPDATE nightshift.credentials SET last_used_at = now()
    WHERE id = (SELECT id FROM found) AND (last_used_at IS NULL OR last_used_at < now() - interval '1 minute')
  )
  SELECT id, kind, uid, limits, EXISTS (SELECT FROM nightshift.group_members m WHERE m.uid = found.uid AND gid = '${ADMIN_GROUP}') AS admin
  FROM found`;

export async function identify(sql: Sql, kind: Kind, secret: string): Promise<Caller | undefined> {
  return (await sql.query<Caller>(IDENTIFY, [digest(secret), kind])).rows[0];
}

/**
 * Consumes a one-time sign-in link, and returns its user. Undefined if the link is unknown, used or
 * expired.
 */
export async function spendLink(sql: Sql, secret: string): Promise<string | undefined> {
  const { rows } = await sql.query<{ uid: string }>(
    `DELETE FROM nightshift.credentials WHERE hash = $1 AND kind = 'link' AND ${VALID} RETURNING uid`,
    [digest(secret)],
  );
  return rows[0]?.uid;
}

export async function listCredentials(sql: Sql, kind: Kind, uid?: string): Promise<Credential[]> {
  const { rows } = await sql.query<Credential>(
    `SELECT ${COLUMNS} FROM nightshift.credentials WHERE kind = $1 AND ($2::text IS NULL OR uid = $2) AND ${VALID} ORDER BY id`,
    [kind, uid],
  );
  return rows;
}

/** Changes the terms that are given. Undefined if there is no such token. */
export async function changeToken(
  sql: Sql,
  id: number,
  { name, limits, lastsMs }: Terms,
): Promise<Credential | undefined> {
  const { rows } = await sql.query<Credential>(
    `UPDATE nightshift.credentials SET name = coalesce($2, name), limits = CASE WHEN $3 THEN $4::jsonb ELSE limits END,
       expires_at = CASE WHEN $5 THEN now() + $6 * interval '1 ms' ELSE expires_at END
     WHERE id = $1 AND kind = 'token' AND ${VALID} RETURNING ${COLUMNS}`,
    [id, name, limits !== undefined, limits, lastsMs !== undefined, lastsMs],
  );
  return rows[0];
}

/** Gives the number revoked. */
export async function revoke(
  sql: Sql,
  kind: Kind,
  which: { id: number } | { uid: string },
): Promise<number> {
  const { rowCount } = await sql.query(
    `DELETE FROM nightshift.credentials WHERE kind = $1 AND ${'id' in which ? 'id' : 'uid'} = $2 AND ${VALID}`,
    [kind, 'id' in which ? which.id : which.uid],
  );
  return rowCount ?? 0;
}

export async function pruneCredentials(sql: Sql): Promise<void> {
  await sql.query(`DELETE FROM nightshift.credentials WHERE NOT ${VALID}`);
  await sql.query('DELETE FROM nightshift.sign_in_tries WHERE resets_at < now()');
}

export function mayAdd({ limits }: Pick<Caller, 'limits'>, type: string): boolean {
  const covers = (it: string) =>
    it.endsWith('*') ? type.startsWith(it.slice(0, -1)) : it === type;
  return limits === null || limits.add.some(covers);
}
