// Finds the ids of a page of the jobs that match a selection, in order.
import type { Sql } from '../db/sql.js';
import { hasEnded } from './job.js';
import { matchingIn, tableOf, type Selection } from './selection.js';

export interface Page {
  limit: number;
  /** The last id of the page before. */
  after?: string;
  newestFirst?: boolean;
  /** Where no index serves the selection, ends the page after looking at this many jobs. */
  reach?: number;
}

const NEAR_JOBS = 10_000;
const BEYOND_EVERY_ID = '9223372036854775807';

/** `next` is the `after` of the next page, and null on the last. */
export async function listJobIds(
  sql: Sql,
  selection: Selection,
  { limit, newestFirst, reach, after = newestFirst ? BEYOND_EVERY_ID : '0' }: Page,
): Promise<{ ids: string[]; next: string | null }> {
  const [beyond, order] = newestFirst ? ['<', 'DESC'] : ['>', 'ASC'];
  const ids = async (text: string, ...values: unknown[]) =>
    (await sql.query<{ id: string }>(text, values)).rows.map((row) => row.id);
  const table = tableOf(selection);
  const values: unknown[] = [after, limit + 1];
  const selected = matchingIn(table, selection, values);
  const following = `FROM nightshift.${table} WHERE id ${beyond} $1 ORDER BY id ${order}`;

  // Walking the nearest ids fills a page at once where matches are common.
  let found = await ids(
    `SELECT id::text FROM (SELECT * ${following} LIMIT ${NEAR_JOBS}) j WHERE ${selected} ORDER BY j.id ${order} LIMIT $2`,
    ...values,
  );
  let edge: string | undefined;
  if (found.length <= limit) {
    if (reach !== undefined && !isIndexed(selection))
      [edge] = await ids(
        `SELECT id::text FROM (SELECT id ${following} OFFSET $2 LIMIT 1) edge`,
        after,
        reach - 1,
      );
    const withinReach = edge === undefined ? 'true' : `$${values.push(edge)} ${beyond}= id`;
    // Where they are rare another index or a plain scan is quicker, and "+ 0" keeps the planner from walking on.
    found = await ids(
      `SELECT id::text FROM nightshift.${table} j WHERE ${selected} AND id ${beyond} $1 AND ${withinReach}
       ORDER BY j.id + 0 ${order} LIMIT $2`,
      ...values,
    );
  }
  const next = (found.length > limit ? found[limit - 1] : edge) ?? null;
  return { ids: found.slice(0, limit), next };
}

function isIndexed({ state, type, queue, failure, argument }: Selection): boolean {
  if (argument) return false;
  // The index of ended jobs does not have their type.
  return failure !== undefined || (state !== undefined && !(hasEnded(state) && (type ?? queue)));
}
