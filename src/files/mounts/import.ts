// Imports a mount.json, with the personal files that lie beside it. All of it is stored, or none.
import { existsSync, readdirSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { foldUid, noSuchUser } from '../../accounts/users.js';
import { InvalidInputError } from '../../core/errors.js';
import type { Database } from '../../db/database.js';
import type { Sql } from '../../db/sql.js';
import type { Backends } from '../../storage/backends.js';
import { findOption } from '../../storage/options.js';
import type { Drivers } from '../drivers.js';
import { identify, identityOf, toDraft, type Draft, type MountSpec } from './draft.js';
import { readMountFile } from './mount-file.js';
import { changeMounts, isSame, type Known } from './write.js';

export interface ImportReport {
  added: number;
  updated: number;
  unchanged: number;
  /** There only when something in a file was left out. */
  warnings?: string[];
}

const NAME = 'mount.json';
const DATA_FOLDER_SIGNS = [NAME, '.ocdata', '.ncdata', '.nightshift-data'];

/** Adds the mounts, or updates those that have their mount points. It removes none. */
export async function importMounts(
  { db, drivers: { backends, vault } }: { db: Database; drivers: Drivers },
  path: string,
  user?: string,
): Promise<ImportReport> {
  const { files, ownerless = [] } = await filesOf(db, path, user);
  return changeMounts(db, vault, async (known, save) => {
    const warnings = ownerless.map(
      (file) =>
        `${file} was left out, since its user does not exist; add the user and import again`,
    );
    const reading = {
      backends,
      draft: (spec: MountSpec) => draftOver(backends, spec, known.get(identityOf(identify(spec)))),
      warn: (message: string) => void warnings.push(message),
    };
    const drafts = files.flatMap(({ file, owner }) => readMountFile(file, { ...reading, owner }));
    const report = { added: 0, updated: 0, unchanged: 0 };
    for (const [identity, draft] of new Map(drafts.map((it) => [identityOf(it), it]))) {
      const old = known.get(identity);
      const outcome = !old ? 'added' : isSame(old, draft) ? 'unchanged' : 'updated';
      if (outcome !== 'unchanged') await save(draft);
      report[outcome] += 1;
    }
    return warnings.length > 0 ? { ...report, warnings } : report;
  });
}

/**
 * Builds the draft for an imported mount. An export has no credentials, so the stored ones are
 * kept, but only if the mount still points to the same place.
 */
function draftOver(backends: Backends, spec: MountSpec, old: Known | undefined): Draft {
  const backend = backends.require(spec.backend ?? 'local');
  const names = Object.keys(spec.options ?? {});
  const hasSecrets = names.some((name) => findOption(backend, name)?.[1].role === 'secret');
  if (!hasSecrets && old?.backend === backend.id) {
    try {
      const draft = toDraft(backends, { ...spec, options: { ...spec.options, ...old.secrets } });
      if (isDeepStrictEqual(draft.options, { ...old.options })) return draft;
    } catch (error) {
      if (!(error instanceof InvalidInputError)) throw error;
    }
  }
  return toDraft(backends, spec);
}

/** A data folder has `mount.json`, and for each user `USER/mount.json` beside `USER/files`. */
async function filesOf(sql: Sql, path: string, user: string | undefined) {
  const { rows } = await sql.query<{ uid: string }>('SELECT uid FROM nightshift.users ORDER BY 1');
  const uids = new Map(rows.map(({ uid }) => [foldUid(uid), uid]));
  const named = (name: string) => uids.get(foldUid(name.trim()));
  if (user === undefined && basename(path).toLowerCase() !== NAME)
    return { files: [{ file: path, owner: undefined }] };

  const folder = dirname(resolve(path));
  const signs = [
    named(basename(folder)) !== undefined,
    existsSync(join(folder, 'files')),
    DATA_FOLDER_SIGNS.some((name) => existsSync(join(dirname(folder), name))),
  ];
  // Treat it as a user's personal file if at least two of the signs hold. One could be a
  // coincidence, and requiring all three could let a user's file be trusted as an administrator's.
  const owner = user ?? (signs.filter(Boolean).length >= 2 ? basename(folder) : undefined);
  if (owner !== undefined) {
    if (named(owner) === undefined) throw noSuchUser(owner);
    return { files: [{ file: path, owner: named(owner) }] };
  }
  const beside = (namesIn(folder) ?? [...uids.values()])
    .map((name) => ({ file: join(folder, name, NAME), owner: named(name) }))
    .filter(({ file }) => existsSync(file));
  return {
    files: [{ file: path, owner }, ...beside.filter((it) => it.owner !== undefined)],
    ownerless: beside
      .filter((it) => it.owner === undefined && existsSync(join(dirname(it.file), 'files')))
      .map(({ file }) => file),
  };
}

/** Null if the folder cannot be listed, which need not keep its files from being read. */
function namesIn(folder: string): string[] | null {
  try {
    return readdirSync(folder).sort();
  } catch {
    return null;
  }
}
