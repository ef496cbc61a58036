// Compares the migrations of a build, Nightshift's or an app's, with a database's, and applies those that it lacks.
import { errorCode, errorMessage, NightshiftError } from '../core/errors.js';
import { readAgreement, replaceAgreement } from './agreements.js';
import { LOCK } from './locks.js';
import { applying, NO_TIMEOUTS } from './session-settings.js';
import type { Sql } from './sql.js';

export interface Migration {
  name: string;
  script: string;
  checksum: string;
}

export type Applied = Pick<Migration, 'name' | 'checksum'>;

/** Whose migrations they are, and where it is recorded which have been applied. */
export interface History {
  /** As messages name it. */
  owner: string;
  /** In the order in which they are applied. */
  migrations: readonly Migration[];
  /** The agreement that names the migration which a build must have to use the database. */
  oldestBuildKey: string;
  /** The ways to migrate, for the error about a database that is behind. */
  remedy: string;
  applied(sql: Sql): Promise<Applied[]>;
  apply(sql: Sql, migration: Migration): Promise<void>;
}

export interface Standing {
  /** The build's migrations that the database lacks. */
  pending: Migration[];
  /** Those that the database has with another text. */
  edited: string[];
  /** The database's migrations that the build lacks. */
  newer: string[];
  /** The one of them without which a build may not use the database. */
  needed: string | undefined;
}

export interface MigrateOptions {
  /** With `false` nothing is written, and a database that is behind is an error. */
  apply?: boolean | undefined;
}

export const INSUFFICIENT_PRIVILEGE = '42501';

export async function standingOf(sql: Sql, history: History): Promise<Standing> {
  const { migrations } = history;
  const applied = await history.applied(sql);
  const isKnown = (name: string) => migrations.some((migration) => migration.name === name);
  const newer = applied.map(({ name }) => name).filter((name) => !isKnown(name));
  const oldest = newer.length > 0 ? await readAgreement(sql, history.oldestBuildKey) : undefined;
  const pending = migrations.filter(
    ({ name, checksum }) => !applied.some((row) => row.name === name && row.checksum === checksum),
  );
  return {
    pending,
    edited: pending.map(({ name }) => name).filter((it) => applied.some(({ name }) => name === it)),
    newer: newer.sort(),
    needed: oldest === undefined || isKnown(oldest) ? undefined : oldest,
  };
}

/**
 * Gives the names of the migrations that it applied. `connection` must be one connection, outside a
 * transaction. Safe from many processes at once.
 */
export async function bringUpToDate(
  connection: Sql,
  history: History,
  { apply = true }: MigrateOptions,
): Promise<string[]> {
  const done: string[] = [];
  for (;;) {
    const lacking = await pendingIn(connection, history);
    if (lacking.length === 0) return done;
    if (!apply) throw behind(history, lacking);
    // A transaction's lock, not a session's, so that producers can come through a pooler.
    await connection.query(
      `BEGIN ISOLATION LEVEL READ COMMITTED; ${applying(NO_TIMEOUTS, 'transaction')};
       SELECT pg_advisory_xact_lock(${LOCK.migration}, 0)`,
    );
    try {
      const [next] = await pendingIn(connection, history);
      if (next) {
        const oldest = oldestBuildAfter(next, history);
        await history.apply(connection, next);
        if (oldest) await replaceAgreement(connection, history.oldestBuildKey, oldest);
        done.push(next.name);
      }
      await connection.query('COMMIT');
    } catch (error) {
      await connection.query('ROLLBACK').catch(() => undefined);
      throw error;
    }
  }
}

/**
 * The migration that a build must have to use the database once `migration` is applied, if that has
 * a line `-- oldest-build: NAME`. An earlier migration that asks for more still counts.
 */
export function oldestBuildAfter(migration: Migration, history: History): string | undefined {
  const named = ({ script }: Migration) =>
    /^\s*--\s*oldest-build:[ \t]*(.*?)\s*$/im.exec(script)?.[1];
  const name = named(migration);
  if (name === undefined) return undefined;
  const soFar = history.migrations.slice(0, history.migrations.indexOf(migration) + 1);
  if (!soFar.some((earlier) => earlier.name === name)) {
    throw new NightshiftError(
      `migration ${migration.name} of ${history.owner} has "-- oldest-build: ${name}", which must name this migration or an earlier one`,
    );
  }
  const asked = soFar.map(named);
  return soFar.findLast((earlier) => asked.includes(earlier.name))?.name;
}

async function pendingIn(sql: Sql, history: History): Promise<Migration[]> {
  const { owner, migrations } = history;
  const { pending, edited, needed } = await standingOf(sql, history).catch(explainDenial);
  if (needed !== undefined) {
    throw new NightshiftError(
      `the database is newer than this build: it may only be used by builds that have migration ${needed}, and the last that this one has is ${migrations.at(-1)?.name ?? 'none'}; upgrade ${owner}`,
    );
  }
  if (edited[0] !== undefined) {
    throw new NightshiftError(
      `migration ${edited[0]} differs from the one that the database was made with; reinstall ${owner}`,
    );
  }
  return pending;
}

function explainDenial(error: unknown): never {
  if (errorCode(error) !== INSUFFICIENT_PRIVILEGE) throw error;
  throw new NightshiftError(
    `cannot read which migrations the database has: ${errorMessage(error)}; grant the database user USAGE on the schema "nightshift", and the use of its tables and sequences`,
    { cause: error },
  );
}

function behind({ owner, remedy }: History, lacking: Migration[]): NightshiftError {
  const names = lacking.map(({ name }) => name);
  const which =
    names.length === 1
      ? `the migration ${names.join()}`
      : `${names.length} migrations (${names[0] ?? ''} to ${names.at(-1) ?? ''})`;
  return new NightshiftError(
    `the database lacks ${which} of ${owner}, and this process is set not to migrate; ${remedy}`,
  );
}
