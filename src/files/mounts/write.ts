// Changes the configured mounts: one writer at a time, and with all credentials under one secret.
import { isDeepStrictEqual } from 'node:util';
import { NightshiftError } from '../../core/errors.js';
import type { Database } from '../../db/database.js';
import { onlyRow } from '../../db/sql.js';
import { identityOf, type Draft } from './draft.js';
import { readRules } from './read.js';
import type { StoredRule } from './rule.js';
import type { Vault } from './vault.js';

/** `secrets` is null if this process cannot open them. */
export type Known = StoredRule & { secrets: Record<string, string> | null };

type Save = (draft: Draft) => Promise<StoredRule>;

const SAVE = `
  INSERT INTO nightshift.mounts (scope, subject, mount_point, backend, options, settings, sealed, priority, read_only,
    literal, excludes, scan_interval, trash)
  VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13)
  ON CONFLICT (scope, subject, mount_point) DO UPDATE SET backend = $4, options = $5, settings = $6, sealed = $7,
    priority = $8, read_only = $9, literal = $10, excludes = $11, scan_interval = $12, trash = $13, changed_at = now()
  RETURNING id`;

/**
 * `work` gets the existing mounts by their identity. All credentials must end up under one secret,
 * so the secret can only be changed by replacing all of them at once.
 */
export function changeMounts<Result>(
  db: Database,
  vault: Vault,
  work: (known: Map<string, Known>, save: Save) => Promise<Result>,
): Promise<Result> {
  return db.transaction(async (tx) => {
    await tx.query('LOCK TABLE nightshift.mounts IN SHARE ROW EXCLUSIVE MODE');
    const known = new Map<string, Known>();
    for (const rule of await readRules(tx)) {
      const secrets = await vault.unseal(rule.sealed).catch(() => null);
      known.set(identityOf(rule), { ...rule, secrets });
    }
    const written: (string | null)[] = [];
    const result = await work(known, async ({ secrets, ...rule }) => {
      const sealed = await vault.seal(secrets);
      written.push(sealed);
      const saved = await tx.query<{ id: number }>(SAVE, [
        rule.scope,
        rule.subject,
        rule.mountPoint,
        rule.backend,
        rule.options,
        rule.settings,
        sealed,
        rule.priority,
        rule.readOnly,
        rule.literal,
        rule.excludes,
        rule.scanInterval,
        rule.trash,
      ]);
      return { ...rule, sealed, id: onlyRow(saved).id };
    });
    const mismatch = written.some(Boolean) && (await vault.mismatch(tx));
    if (mismatch) throw new NightshiftError(`${mismatch}; nothing was changed`);
    return result;
  });
}

export function isSame(known: Known, draft: Draft): boolean {
  const plain = (value: unknown): unknown => JSON.parse(JSON.stringify(value));
  return isDeepStrictEqual(plain(known), plain({ ...draft, id: known.id, sealed: known.sealed }));
}
