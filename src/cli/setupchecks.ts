// The command `setupchecks`.
import type { Command } from 'commander';
import stringWidth from 'string-width';
import { MANUAL } from '../checks/manual.js';
import type { CheckReport } from '../checks/result.js';
import { packagePath } from '../core/package.js';
import { webAddress, type Config } from '../core/config.js';
import { checkLanguages } from '../core/l10n/language.js';
import type { Translator } from '../core/l10n/translator.js';
import { action, command } from './command.js';

export function setupChecksCommand(program: Command): void {
  command(program, 'setupchecks', 'check that the installation is set up well')
    .option('--language <code>', 'the language of the results (default: that of LANG)', (text) =>
      checkLanguages('--language', text),
    )
    .action(
      action<{ language?: string }>(async ({ server, out, options: { language } }) => {
        const { runChecks } = await import('../checks/run.js');
        const checks = await runChecks(server, server.registry.checks.values(), { language });
        out.result({ checks }, () =>
          describe(checks, server.l10n('nightshift', language), server.config),
        );
        if (checks.some(({ severity }) => severity === 'error')) process.exitCode = 1;
      }),
    );
}

function describe(checks: CheckReport[], { t, n }: Translator, config: Config): string[] {
  const headings = { security: t('Security'), accounts: t('Accounts'), system: t('System') };
  const labels = { success: t('OK'), info: t('Info'), warning: t('Warning'), error: t('Error') };
  const width = Math.max(...Object.values(labels).map((label) => stringWidth(label)));
  const column = (label: string) => `  ${label}${' '.repeat(width - stringWidth(label))}  `;

  const lines = checks.flatMap(({ category, severity, name, message, link }, index) => {
    const [first, ...rest] = message.split('\n');
    if (link !== null && severity !== 'success') rest.push(locate(link, config));
    return [
      ...(category === checks[index - 1]?.category ? [] : ['', headings[category]]),
      column(labels[severity]) + (first ? `${name}: ${first}` : name),
      ...rest.map((line) => column('') + line),
    ];
  });
  const count = (severity: string) => checks.filter((it) => it.severity === severity).length;
  const errors = n('%n error', '%n errors', count('error'));
  const warnings = n('%n warning', '%n warnings', count('warning'));
  return [...lines.slice(1), '', `${errors}, ${warnings}`];
}

// Links to the manual point to the installed file, because there may be no web server running.
function locate(link: string, config: Config): string {
  if (link.split('#')[0] === MANUAL.path)
    return packagePath(MANUAL.file) + link.slice(MANUAL.path.length);
  return link.startsWith('/') ? webAddress(config) + link : link;
}
