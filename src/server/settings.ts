// Every setting of the cluster, and how an operator reads and changes one.
import { InvalidInputError, quote } from '../core/errors.js';
import { suggest } from '../core/nearest.js';
import { readSetting, writeSetting, type Setting } from '../db/settings.js';
import type { Sql } from '../db/sql.js';
import {
  completedJobRetention,
  failedJobRetention,
  maintenanceWindow,
} from '../ledger/settings.js';
import { wakeScheduler } from '../ledger/signals.js';
import { checkOptions, isFunction, isText, matching } from './platform/options.js';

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

export async function changeSetting(
  sql: Sql,
  setting: Setting<unknown>,
  text: string,
): Promise<SettingInfo> {
  await writeSetting(sql, setting, text);
  await wakeScheduler(sql);
  return describeSetting(sql, setting);
}
