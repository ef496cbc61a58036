// Reads the configured mounts from the database. It does without Prisma, which is slow to load.
import type { Sql } from '../../db/sql.js';
import { keyOf, PLACEHOLDER, type Place } from '../place.js';
import { guessUser, mountOf, type Mount, type StoredRule } from './rule.js';

const RULES = `SELECT id, scope, subject, mount_point AS "mountPoint", backend, options, settings, sealed, priority,
  read_only AS "readOnly", literal, excludes, scan_interval AS "scanInterval", trash FROM nightshift.mounts`;

export async function readRules(sql: Sql): Promise<StoredRule[]> {
  return (await sql.query<StoredRule>(`${RULES} ORDER BY id`)).rows;
}

/** Reads the rules that could apply to this user, skipping those for other single users. */
export async function readRulesFor(sql: Sql, foldedUid: string): Promise<StoredRule[]> {
  const text = `${RULES} WHERE scope IN ('all', 'group') OR subject = $1`;
  return (await sql.query<StoredRule>(text, [foldedUid])).rows;
}

/** The mounts that lead to a place, the most recently changed first. */
export async function mountsLeadingTo(sql: Sql, place: Place): Promise<Mount[]> {
  const { rows } = await sql.query<StoredRule>(
    `${RULES} WHERE backend = $1 AND (options = $2 OR strpos(options::text, $3) > 0) ORDER BY changed_at DESC, id DESC`,
    [place.backend, place.options, PLACEHOLDER],
  );
  const key = keyOf(place);
  return rows
    .map((rule) => mountOf(rule, guessUser(rule, place)))
    .filter((it) => keyOf(it) === key);
}
