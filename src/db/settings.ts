// Settings that the whole cluster shares. They are read when needed, so a change needs no restart.
import type { Sql } from './sql.js';

export interface Setting<Value> {
  key: string;
  description: string;
  default: string;
  /** Throws an InvalidInputError that names the valid forms. */
  parse(text: string): Value;
  /** The one spelling in which the value is stored and shown. */
  format(value: Value): string;
  /**
   * Sees what a person has typed, before `parse`, and never what is stored. It throws an
   * InvalidInputError if the text has two meanings, and gives a warning if it may be a mistake.
   */
  review?(text: string): string | undefined;
  /** For a length of time, which is then said back in words. Null if this value is none. */
  milliseconds?(value: Value): number | null;
  /** What this value would soon have deleted that the present one keeps. A terminal or a page asks first. */
  deletes?(sql: Sql, value: Value): Promise<Deletion>;
}

export interface Deletion {
  count: number;
  /** In the singular, such as `completed job`. */
  noun: string;
}

export async function readSetting<Value>(sql: Sql, setting: Setting<Value>): Promise<Value> {
  const { rows } = await sql.query<{ value: string }>(
    'SELECT value FROM nightshift.settings WHERE key = $1',
    [setting.key],
  );
  return setting.parse(rows[0]?.value ?? setting.default);
}

/** Gives the text as it was stored. */
export async function writeSetting<Value>(
  sql: Sql,
  setting: Setting<Value>,
  text: string,
): Promise<string> {
  const value = setting.format(setting.parse(text));
  await sql.query(
    `INSERT INTO nightshift.settings VALUES ($1, $2) ON CONFLICT (key) DO UPDATE SET value = excluded.value`,
    [setting.key, value],
  );
  return value;
}
