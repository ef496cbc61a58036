// db:migrate.
import type { Command } from 'commander';
import { action, command, type Invocation } from './command.js';
import { plural } from './output.js';

export function databaseCommands(program: Command): void {
  command(
    program,
    'db:migrate',
    'apply the migrations that the database lacks, with those of the apps',
  )
    .option('--sql', 'print them as a script for psql or another tool, and connect to nothing')
    .action(
      action<{ sql?: boolean }>((invocation) =>
        invocation.options.sql ? print(invocation) : apply(invocation),
      ),
    );
}

async function print({ server, out }: Invocation<object>): Promise<void> {
  const { scriptOfMigrations } = await import('../db/migration-script.js');
  const sql = scriptOfMigrations(server.registry.platform.migrations);
  out.file({ sql }, sql);
}

async function apply({ server, out }: Invocation<object>): Promise<void> {
  const { migrateAt } = await import('../client/migrate.js');
  const { databaseUrl, home } = server.config;
  const { migrations } = server.registry.platform;
  const { applied } = await migrateAt({
    databaseUrl,
    home,
    migrations,
    warn: (message) => out.warn(message),
  });
  out.result({ applied }, () =>
    applied.length === 0
      ? 'The database is up to date.'
      : [`Applied ${plural(applied.length, 'migration')}:`, ...applied.map((name) => `  ${name}`)],
  );
}
