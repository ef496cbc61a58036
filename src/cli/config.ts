// config:get and config:set.
import type { Command } from 'commander';
import { changeSetting, describeSetting, reviewSetting } from '../server/settings.js';
import { action, command, type Invocation } from './command.js';
import { plural, table } from './output.js';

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
  )
    .option('--yes', 'do not ask before a shorter retention deletes history or trash')
    .action(action(set));
}

async function set(
  { server, out, options }: Invocation<{ yes?: boolean }>,
  given: string,
  words: string[],
): Promise<void> {
  const setting = server.registry.settings.find(given);
  const text = words.join(' ');
  const { value, meaning, warning, deletes } = await reviewSetting(server.db, setting, text);
  const { key } = setting;
  const inWords = meaning === undefined || meaning === value ? value : `${value} (${meaning})`;
  if (warning) out.warn(warning);
  if (deletes) {
    const loss = `${plural(deletes.count, deletes.noun)} will soon be deleted for good`;
    // A script has never needed --yes for this, so it only gets a warning.
    if (process.stdin.isTTY)
      await out.confirm(`With ${key} at ${inWords}, ${loss}. Go on?`, options.yes);
    else out.warn(`with ${key} at ${inWords}, ${loss}`);
  }
  await changeSetting(server.db, setting, text);
  out.result({ key, value }, () => `${key} is now ${inWords}`);
}
