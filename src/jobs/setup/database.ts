// The checks of the database: that it can be used, has this build's migrations, and agrees on the time.
import { readdir } from 'node:fs/promises';
import { SetupResult } from '../../checks/result.js';
import { packagePath } from '../../core/package.js';
import { own } from '../../db/driver.js';
import { onlyRow } from '../../db/sql.js';
import { formatDuration } from '../../definitions/duration.js';
import {
  code,
  databaseFault,
  withDatabase,
  type BuiltInCheck,
} from '../../server/built-in-check.js';

const MAX_SKEW_MS = 2000;

const STATE = `
  SELECT split_part(current_setting('server_version'), ' ', 1) AS version, current_setting('transaction_read_only')::bool AS "readOnly",
    'nightshift' = ANY (current_schemas(false)) AS "inSearchPath",
    ARRAY(SELECT migration_name::text FROM nightshift._prisma_migrations WHERE finished_at IS NOT NULL) AS applied`;

interface State {
  version: string;
  readOnly: boolean;
  inSearchPath: boolean;
  applied: string[];
}

export const database: BuiltInCheck = {
  id: 'database',
  name: ({ t }) => t('Database and migrations'),
  async run({ server, shared, t }) {
    const fault = await shared(databaseFault);
    if (fault !== null)
      return SetupResult.error(t('The database cannot be used: {cause}'), {
        parameters: { cause: code(fault) },
      });

    // A process migrates when it starts, but the database can have changed under it since.
    const { version, readOnly, inSearchPath, applied } = onlyRow(
      await server.db.query<State>(STATE),
    );
    const known = (await readdir(packagePath('prisma/migrations'), { withFileTypes: true }))
      .filter((entry) => entry.isDirectory())
      .map((entry) => entry.name);
    const newer = applied.find((name) => !known.includes(name));
    if (newer !== undefined)
      return SetupResult.error(
        t('The database has the migration {name}, which is newer than this process. Upgrade it.'),
        { parameters: { name: code(newer) } },
      );
    const missing = known.find((name) => !applied.includes(name));
    if (missing !== undefined)
      return SetupResult.error(
        t('The database lacks the migration {name}. Restart this process to apply it.'),
        { parameters: { name: code(missing) } },
      );
    if (readOnly)
      return SetupResult.error(
        t('The database is read-only. DATABASE_URL must lead to the primary server.'),
      );
    if (inSearchPath)
      return SetupResult.warning(
        t(
          "An app's tables named users or jobs would be mistaken for Nightshift's. Run {statement}.",
        ),
        { parameters: { statement: code('ALTER ROLE CURRENT_USER SET search_path = public') } },
      );
    return SetupResult.success(t('PostgreSQL {version} answers, and has every migration.'), {
      parameters: { version },
    });
  },
};

export const clock: BuiltInCheck = {
  id: 'clock',
  // TRANSLATORS The name of the check that compares this host's time with the database's
  name: ({ t }) => t('Clock'),
  run: withDatabase(async ({ server, t }) => {
    const before = Date.now();
    const { now } = onlyRow(
      await server.db.query<{ now: Date }>(own('SELECT clock_timestamp() AS now')),
    );
    // Count only the difference beyond the round trip, so that a slow reply is not mistaken for
    // clock skew.
    const [ahead, behind] = [before - now.getTime(), now.getTime() - Date.now()];
    const skew = Math.max(ahead, behind);
    if (skew <= MAX_SKEW_MS)
      return SetupResult.success(t('The clocks of this host and the database agree.'));
    return SetupResult.warning(
      ahead > behind
        ? t("This host's clock is {time} ahead of the database's. Set both by NTP.")
        : t("This host's clock is {time} behind the database's. Set both by NTP."),
      { parameters: { time: formatDuration(skew) } },
    );
  }),
};
