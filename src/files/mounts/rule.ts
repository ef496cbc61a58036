// Mount rules as they are configured, and which of them apply to a given user. Pure.
import { foldUid } from '../../accounts/users.js';
import { fillIn, PLACEHOLDER, type Place } from '../place.js';
import { formatUserPath, parseUserPath } from '../user-path.js';
import type { TrashMode } from './trash-mode.js';

/** A later scope overrides an earlier one, whatever their priorities. */
const SCOPES = ['all', 'group', 'user', 'personal'];

/** prisma/files.prisma explains these. */
interface Terms {
  mountPoint: string;
  readOnly: boolean;
  excludes: string[];
  scanInterval: string | null;
  trash: TrashMode;
}

export interface MountRule extends Terms, Omit<Place, 'access'> {
  scope: string;
  /** The group or the user; empty for all. */
  subject: string;
  settings: Record<string, string>;
  priority: number;
  /** If true, `$user` is ordinary text in this rule, and not a placeholder. */
  literal: boolean;
}

export interface StoredRule extends MountRule {
  id: number;
  sealed: string | null;
}

/** A mount as one user has it. */
export interface Mount extends Terms, Place {
  /** Null for the user's own folder. */
  id: number | null;
  uid: string;
}

export function isForOneUser({ scope }: MountRule): boolean {
  return scope === 'user' || scope === 'personal';
}

/** Whether it leads to another storage for each user. */
export function differsByUser({ literal, options }: MountRule): boolean {
  return !literal && Object.values(options).some((value) => value.includes(PLACEHOLDER));
}

/** `uid` is null to leave `$user` as it is. */
export function mountOf(rule: StoredRule, uid: string | null): Mount {
  const { id, backend, readOnly, excludes, scanInterval, trash, settings, sealed } = rule;
  const filler = rule.literal ? null : uid;
  return {
    id,
    uid: uid ?? PLACEHOLDER,
    backend,
    readOnly,
    excludes,
    scanInterval,
    trash,
    mountPoint: filler === null ? rule.mountPoint : rule.mountPoint.split(PLACEHOLDER).join(filler),
    options: fillIn(rule.options, filler),
    access: { settings, sealed, uid: filler },
  };
}

/** In the order of their mount points. */
export function mountsInForce(
  rules: StoredRule[],
  { uid, groups }: { uid: string; groups: string[] },
): Mount[] {
  const folded = foldUid(uid);
  const ranked = rules
    .filter(({ scope, subject }) =>
      scope === 'group' ? groups.includes(subject) : scope === 'all' || subject === folded,
    )
    .sort(
      (a, b) =>
        SCOPES.indexOf(a.scope) - SCOPES.indexOf(b.scope) || a.priority - b.priority || a.id - b.id,
    );
  const byPoint = new Map<string, Mount>();
  for (const mount of ranked.map((rule) => mountOf(rule, uid))) {
    const point = parseUserPath(mount.mountPoint);
    if (foldUid(point.uid) !== folded) continue;
    const mountPoint = formatUserPath({ uid, path: point.path });
    byPoint.set(mountPoint, { ...mount, mountPoint });
  }
  return [...byPoint.values()].sort((a, b) => (a.mountPoint < b.mountPoint ? -1 : 1));
}

/**
 * Works out which user name, substituted for `$user` in the rule, would produce these options. The
 * caller must verify the guess.
 */
export function guessUser(rule: MountRule, { options }: Place): string | null {
  const [name, template] =
    Object.entries(rule.options).find(([, it]) => it.includes(PLACEHOLDER)) ?? [];
  if (rule.literal || name === undefined || template === undefined) return null;
  const filled = options[name] ?? '';
  const parts = template.split(PLACEHOLDER);
  const length = (filled.length - parts.join('').length) / (parts.length - 1);
  const start = template.indexOf(PLACEHOLDER);
  return filled.slice(start, start + length);
}
