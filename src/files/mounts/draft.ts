// Checks a mount as somebody has described it, and turns it into a rule. Pure.
import { checkGid, checkUid, foldUid } from '../../accounts/users.js';
import { InvalidInputError, quote } from '../../core/errors.js';
import type { Backends } from '../../storage/backends.js';
import { parseOptions, withRole } from '../../storage/options.js';
import { PLACEHOLDER } from '../place.js';
import { parseScanInterval } from '../scan/interval.js';
import { formatUserPath, parseUserPath } from '../user-path.js';
import { checkExcludes } from './excludes.js';
import { isForOneUser, type MountRule } from './rule.js';
import { parseTrashMode } from './trash-mode.js';

const DEFAULT_PRIORITY = 100;
const MAX_PRIORITY = 1_000_000_000;
// The mount point and the subject must fit together into one entry of a PostgreSQL index.
const MAX_MOUNT_POINT_BYTES = 2000;
// Added to a personal mount's options, so that it gets an index of its own. Otherwise a user who
// knows only a storage's address could see an index that was built with somebody else's password.
const OWNER_OPTION = '@owner';

export interface MountSpec {
  mountPoint: string;
  /** `local` unless given. */
  backend?: string;
  options?: Record<string, unknown>;
  /** Short for the option `datadir`. */
  folder?: string;
  /**
   * Without `user` or `group`, the mount is for the user named in the mount point, or for everybody
   * if that is `$user`.
   */
  user?: string;
  group?: string;
  /** Gives the mount the precedence of one for all users, even if its mount point names a user. */
  all?: boolean;
  /** It comes from the user's own file, and is not trusted as an administrator's is. */
  personal?: boolean;
  priority?: number;
  readOnly?: boolean;
  literal?: boolean;
  excludes?: string[];
  scanInterval?: string | null;
  /** `storage` unless given. */
  trash?: string | null;
}

/** A rule with its secrets in the clear. */
export interface Draft extends MountRule {
  secrets: Record<string, string>;
}

export function toDraft(backends: Backends, spec: MountSpec): Draft {
  const backend = backends.require(spec.backend ?? 'local');
  if (spec.personal && !backend.personal) {
    const what = backend.id === 'local' ? 'local folders' : `storages of the backend ${backend.id}`;
    throw new InvalidInputError(`a personal file may not mount ${what}`);
  }
  const { priority = backend.priority ?? DEFAULT_PRIORITY, readOnly = false, folder } = spec;
  if (!Number.isInteger(priority) || Math.abs(priority) > MAX_PRIORITY) {
    throw new InvalidInputError(
      `a priority is a whole number from -${MAX_PRIORITY} to ${MAX_PRIORITY}, got ${quote(priority)}`,
    );
  }
  const all = parseOptions(backend, { ...spec.options, ...(folder && { datadir: folder }) });
  const who = identify(spec);
  const owner: Record<string, string> = spec.personal ? { [OWNER_OPTION]: who.subject } : {};
  return {
    ...who,
    backend: backend.id,
    options: { ...withRole(backend, all, 'place'), ...owner },
    settings: withRole(backend, all, 'setting'),
    secrets: withRole(backend, all, 'secret'),
    priority,
    readOnly,
    literal: spec.literal ?? false,
    excludes: checkExcludes(spec.excludes ?? []),
    scanInterval: spec.scanInterval
      ? parseScanInterval('a scan interval', spec.scanInterval).text
      : null,
    trash: parseTrashMode(spec.trash ?? 'storage'),
  };
}

/** Converts a rule back into a spec, without its secrets. */
export function toSpec(rule: MountRule): MountSpec & { options: Record<string, string> } {
  const { mountPoint, backend, priority, readOnly, literal, excludes, scanInterval, trash } = rule;
  const options = Object.entries({ ...rule.options, ...rule.settings });
  return {
    mountPoint,
    backend,
    priority,
    readOnly,
    literal,
    excludes,
    scanInterval,
    trash,
    options: Object.fromEntries(options.filter(([name]) => name !== OWNER_OPTION)),
    user: isForOneUser(rule) ? rule.subject : undefined,
    group: rule.scope === 'group' ? rule.subject : undefined,
    all: rule.scope === 'all',
    personal: rule.scope === 'personal',
  };
}

/** Scope, subject and mount point identify a rule. */
export function identify(spec: MountSpec): Pick<MountRule, 'scope' | 'subject' | 'mountPoint'> {
  const { user, group, all, personal } = spec;
  const point = parseUserPath(spec.mountPoint);
  const mountPoint = formatUserPath(point);
  if (Buffer.byteLength(mountPoint) > MAX_MOUNT_POINT_BYTES)
    throw new InvalidInputError(`a mount point is at most ${MAX_MOUNT_POINT_BYTES} bytes long`);
  const owner = point.uid === PLACEHOLDER ? undefined : foldUid(checkUid(point.uid));
  if (group !== undefined) return { scope: 'group', subject: checkGid(group), mountPoint };
  const subject = user === undefined ? owner : foldUid(checkUid(user));
  if (all || subject === undefined) return { scope: 'all', subject: '', mountPoint };
  if (owner === undefined || owner === subject)
    return { scope: personal ? 'personal' : 'user', subject, mountPoint };
  throw new InvalidInputError(
    `it is for the user ${quote(user)}, but its mount point is in the files of ${quote(point.uid)}`,
  );
}

export function identityOf({ scope, subject, mountPoint }: ReturnType<typeof identify>): string {
  return JSON.stringify([scope, subject, mountPoint]);
}
