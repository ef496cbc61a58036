// What the checks of the built-in apps share: a test of the database, and lists in messages.
import { SetupResult, type RichParameter } from '../checks/result.js';
import { settlesWithin } from '../core/clock.js';
import { errorMessage } from '../core/errors.js';
import type { CheckContext, SetupCheck } from './app.js';
import type { Server } from './server.js';

/** Its id is also the anchor of its section in the manual. */
export type BuiltInCheck = SetupCheck & { id: string };

/** The embedded server may have to be set up first. */
const DATABASE_WITHIN_MS = 20_000;
const MAX_LISTED = 5;

/** Why the database cannot be used, or null if it can. */
export async function databaseFault({ db }: Server): Promise<string | null> {
  const answer = db.query('SELECT FROM nightshift.settings LIMIT 1');
  if (!(await settlesWithin(DATABASE_WITHIN_MS, answer)))
    return `no answer within ${DATABASE_WITHIN_MS / 1000}s`;
  return answer.then(() => null, errorMessage);
}

/**
 * Wraps a check that needs the database, so that an outage is reported once and not by every check.
 */
export function withDatabase(run: SetupCheck['run']): SetupCheck['run'] {
  return async (context) =>
    (await context.shared(databaseFault)) === null
      ? run(context)
      : SetupResult.info(context.t('This cannot be checked without the database.'));
}

export const code = (name: string): RichParameter => ({ type: 'code', name });

/**
 * Formats a list for a message. `list` has placeholders for the first few items, and `parameters`
 * their values.
 */
export function listOf({ n, locale }: CheckContext, items: RichParameter[]) {
  const shown = items.slice(0, MAX_LISTED).map((item, index) => [`item${index}`, item] as const);
  const rest = items.length - shown.length;
  // TRANSLATORS The end of a list of names: "a, b, c and 4 others"
  const more = rest > 0 ? [n('%n other', '%n others', rest)] : [];
  return {
    list: new Intl.ListFormat(locale).format([...shown.map(([key]) => `{${key}}`), ...more]),
    parameters: Object.fromEntries(shown),
  };
}
