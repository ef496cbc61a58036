// Every setting of the cluster, and how an operator reads and changes one.
import { InvalidInputError, quote } from '../core/errors.js';
import { suggest } from '../core/nearest.js';
import { readSetting, writeSetting, type Deletion, type Setting } from '../db/settings.js';
import type { Sql } from '../db/sql.js';
import { durationInWords } from '../definitions/duration.js';
import {
  completedJobRetention,
  failedJobRetention,
  maintenanceWindow,
} from '../ledger/settings.js';
import { wakeScheduler } from '../ledger/signals.js';
import { checkOptions, isFunction, isText, matching, optional } from './platform/options.js';

export interface SettingInfo {
  key: string;
  value: string;
  default: string;
  description: string;
}

export class Settings {
  /** The engine's, and then the apps' in the order in which they were registered. */
  readonly all: Setting<unknown>[] = [maintenanceWindow, completedJobRetention, failedJobRetention];

  add(setting: Setting<unknown>): void {
    checkOptions('app.setting', setting, {
      key: matching(/^[a-z][a-z\d_]{0,63}$/, 'a name such as "mail_batch_size"'),
      description: isText,
      default: [(it) => typeof it === 'string', 'text'],
      parse: isFunction,
      format: isFunction,
      review: optional(isFunction),
      milliseconds: optional(isFunction),
      deletes: optional(isFunction),
    });
    if (this.all.some(({ key }) => key === setting.key))
      throw new InvalidInputError(`app.setting: there is already a setting "${setting.key}"`);
    this.all.push(setting);
  }

  find(key: string): Setting<unknown> {
    const setting = this.all.find((it) => it.key === key.trim().toLowerCase());
    if (setting) return setting;
    const keys = this.all.map((it) => it.key);
    throw new InvalidInputError(`unknown setting ${quote(key)}; ${suggest(key, keys)}`);
  }
}

export async function describeSetting(sql: Sql, setting: Setting<unknown>): Promise<SettingInfo> {
  const { key, description } = setting;
  return {
    key,
    value: setting.format(await readSetting(sql, setting)),
    default: setting.default,
    description,
  };
}

/** What a person should know about a value that they have typed. */
export interface Review {
  /** As it would be stored. */
  value: string;
  /** A length of time, in words and in seconds. */
  meaning?: string;
  seconds?: number;
  warning?: string;
  /** Only if there is something. */
  deletes?: Deletion;
}

/** Changes nothing. It throws if the text is invalid or has two meanings. */
export async function reviewSetting(
  sql: Sql,
  setting: Setting<unknown>,
  text: string,
): Promise<Review> {
  const warning = setting.review?.(text);
  const value = setting.parse(text);
  const ms = setting.milliseconds?.(value) ?? null;
  const deletes = await setting.deletes?.(sql, value);
  return {
    value: setting.format(value),
    ...(ms !== null && { meaning: durationInWords(ms), seconds: ms / 1000 }),
    ...(warning !== undefined && { warning }),
    ...(deletes && deletes.count > 0 && { deletes }),
  };
}

export async function changeSetting(
  sql: Sql,
  setting: Setting<unknown>,
  text: string,
): Promise<SettingInfo> {
  await writeSetting(sql, setting, text);
  await wakeScheduler(sql);
  return describeSetting(sql, setting);
}
