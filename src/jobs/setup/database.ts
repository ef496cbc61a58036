// The checks of the database: that it can be used, has this build's migrations, and agrees on the time.
import { SetupResult } from '../../checks/result.js';
import { own } from '../../db/driver.js';
import { ownHistory } from '../../db/migrate.js';
import { standingOf } from '../../db/migration-history.js';
import { onlyRow } from '../../db/sql.js';
import { formatDuration } from '../../definitions/duration.js';
import {
  code,
  databaseFault,
  withDatabase,
  type BuiltInCheck,
} from '../../server/built-in-check.js';

const MAX_SKEW_MS = 2000;

const STATE = own(`
  SELECT split_part(current_setting('server_version'), ' ', 1) AS version, current_setting('transaction_read_only')::bool AS "readOnly",
    'nightshift' = ANY (current_schemas(false)) AS "inSearchPath"`);

interface State {
  version: string;
  readOnly: boolean;
  inSearchPath: boolean;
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

    const { version, readOnly, inSearchPath } = onlyRow(await server.db.query<State>(STATE));
    // A process migrates when it starts, but the database can have changed under it since.
    const { pending, newer, needed } = await standingOf(server.db, ownHistory());
    if (needed !== undefined)
      return SetupResult.error(
        t('The database has the migration {name}, which is newer than this process. Upgrade it.'),
        { parameters: { name: code(needed) } },
      );
    if (pending[0])
      return SetupResult.error(
        t('The database lacks the migration {name}. Run {command} to apply it.'),
        { parameters: { name: code(pending[0].name), command: code('nightshift db:migrate') } },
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
    if (newer[0] !== undefined)
      return SetupResult.info(
        t(
          'The database has the migration {name} of a later release. This process can go on using it until you upgrade.',
        ),
        { parameters: { name: code(newer[0]) } },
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
