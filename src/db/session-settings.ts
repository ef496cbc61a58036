// The session settings that Nightshift relies on, whatever the database or the role has as defaults.

/** They decide how values are written and read. The app's own statements get the same from the driver. */
export const FORMATS = {
  DateStyle: 'ISO',
  IntervalStyle: 'postgres',
  standard_conforming_strings: 'on',
  array_nulls: 'on',
  extra_float_digits: '1',
};

/** Nightshift bounds its own work, and a limit that was meant for an app's queries would stop it for good. */
export const NO_TIMEOUTS = {
  statement_timeout: '0',
  lock_timeout: '0',
  idle_in_transaction_session_timeout: '0',
  transaction_timeout: '0',
};

/** For a connection that runs none of an app's statements. */
export const DEDICATED = {
  ...FORMATS,
  ...NO_TIMEOUTS,
  idle_session_timeout: '0',
  default_transaction_isolation: 'read committed',
};

/**
 * A statement that applies `settings` to the session, or to the transaction. It leaves alone those
 * that are right already, which keeps a pooler's shared sessions clean, and those that an older
 * server does not have.
 */
export function applying(
  settings: Record<string, string>,
  scope: 'session' | 'transaction',
): string {
  const rows = Object.entries(settings).map(([name, value]) => `('${name}', '${value}')`);
  return `SELECT set_config(name, value, ${String(scope === 'transaction')})
    FROM (VALUES ${rows.join()}) AS wanted (name, value) WHERE split_part(current_setting(name, true), ',', 1) <> value`;
}
