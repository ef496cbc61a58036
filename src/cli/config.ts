// config:get and config:set.
import type { Command } from 'commander';
import { changeSetting, describeSetting } from '../server/settings.js';
import { action, command } from './command.js';
import { table } from './output.js';

export function configCommands(program: Command): void {
  command(program, 'config:get [key]', "show one of the cluster's settings, or all").action(
    action(async ({ server, out }, key: string | undefined) => {
      if (key !== undefined) {
        const { value } = await describeSetting(server.db, server.registry.settings.find(key));
        return out.result(value, () => value);
      }
      const all = await Promise.all(
        server.registry.settings.all.map((it) => describeSetting(server.db, it)),
      );
      const rows = all.map((it): [string, string, string] => [it.key, it.value, it.description]);
      out.result(Object.fromEntries(rows), () => table(['KEY', 'VALUE', 'MEANING'], rows));
    }),
  );

  command(
    program,
    'config:set <key> <value...>',
    'change a setting for the whole cluster, with no restart',
  ).action(
    action(async ({ server, out }, given: string, words: string[]) => {
      const { key, value } = await changeSetting(
        server.db,
        server.registry.settings.find(given),
        words.join(' '),
      );
      out.result({ key, value }, () => `${key} is now ${value}`);
    }),
  );
}
