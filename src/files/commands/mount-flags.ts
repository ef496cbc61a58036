// The flags that describe a mount. Its credentials never come from the command line.
import type { Command } from 'commander';
import { readEnvironment, readPassword } from '../../core/config.js';
import { InvalidInputError, quote } from '../../core/errors.js';
import { readTextFile } from '../../core/text-file.js';
import type { MountChange } from '../mounts/mounts.js';
import type { StorageBackend } from '../../storage/backend.js';
import { findOption } from '../../storage/options.js';
import type { CommandOutput } from '../../server/platform/command.js';
import { reviewDuration } from '../../definitions/duration.js';
import { collect } from '../../cli/flags.js';

export interface MountFlags {
  option?: string[];
  optionFile?: string[];
  readOnly?: boolean;
  priority?: number;
  exclude?: string[];
  scanInterval?: string;
  trash?: string;
}

export const CREDENTIALS_HELP = `
A secret option, such as "password", comes from --option-file, or from a variable such as
NIGHTSHIFT_MOUNT_PASSWORD. mounts:backends lists the options of each backend.`;

export function withMountFlags(command: Command): Command {
  return command
    .option('--option <name=value>', 'an option of the backend (repeatable)', collect)
    .option('--option-file <name=file>', 'the same, with the value in a file (repeatable)', collect)
    .option('--read-only', 'never write to it')
    .option('--priority <n>', 'the highest wins at one mount point', parsePriority)
    .option('--exclude <pattern>', 'leave out what matches, as in .gitignore (repeatable)', collect)
    .option('--scan-interval <time>', 'such as 15m, or off (default: files_scan_interval)')
    .option('--trash <where>', 'where deleted files go: storage (the default), home or off');
}

export function readMountFlags(
  backend: StorageBackend,
  flags: MountFlags,
  out: CommandOutput,
): MountChange {
  const doubt = reviewDuration('--scan-interval', flags.scanInterval ?? '');
  if (doubt) out.note(`warning: ${doubt}`);
  const options = new Map<string, string>();
  const env = readEnvironment();
  for (const [name, { role }] of Object.entries(backend.options)) {
    const value = role === 'secret' && readPassword(env, variableOf(name));
    if (value) options.set(name, value);
  }
  for (const [name, value] of (flags.option ?? []).map((it) => split('--option', it))) {
    const [own = name, spec] = findOption(backend, name) ?? [];
    if (spec?.role === 'secret' && value !== '') {
      throw new InvalidInputError(
        `"${own}" is secret, and a command line is not; use --option-file ${own}=FILE or ${variableOf(own)}`,
      );
    }
    options.set(own, value);
  }
  for (const [name, file] of (flags.optionFile ?? []).map((it) => split('--option-file', it))) {
    // The message leaves out the path: if somebody has mixed up the two flags, it is the secret
    // itself.
    const text = readTextFile(file, `the file for the option ${quote(name)}`);
    options.set(findOption(backend, name)?.[0] ?? name, text.replace(/\n+$/, ''));
  }
  const { readOnly, priority, exclude: excludes, scanInterval, trash } = flags;
  return {
    options: Object.fromEntries(options),
    readOnly,
    priority,
    excludes,
    scanInterval,
    trash,
  };
}

function variableOf(option: string): string {
  return `NIGHTSHIFT_MOUNT_${option.toUpperCase()}`;
}

function split(flag: string, text: string): [string, string] {
  const at = text.indexOf('=');
  if (at < 1) throw new InvalidInputError(`${flag} takes a name, "=" and a value`);
  return [text.slice(0, at), text.slice(at + 1)];
}

function parsePriority(text: string): number {
  if (/^[+-]?\d+$/.test(text.trim())) return Number(text);
  throw new InvalidInputError(`--priority must be a whole number, got ${quote(text)}`);
}
