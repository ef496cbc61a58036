// Moves or copies a file or a folder, within a storage or to another, with the protocol of
// three-steps.ts.
import { randomUUID } from 'node:crypto';
import { z } from 'zod';
import { AccessError } from '../../core/errors.js';
import { lookAt, type Skip, type Spot } from '../../storage/copy.js';
import { isReserved, joinPath, nameOf, overlaps } from '../../storage/paths.js';
import { measureFolder } from '../../storage/survey.js';
import { copyProperties } from '../index/properties.js';
import { findByPath } from '../index/rows.js';
import type { Intent } from '../intents.js';
import { scanJob } from '../jobs.js';
import { dependOnPlace, excluder } from '../mounts/excludes.js';
import { Passage, type Route } from '../passage.js';
import { inThreeSteps, type Settlement, type ChangeComponents } from '../three-steps.js';
import { reachForRecovery } from '../trash/bin.js';
import { QuotaError, TakenError } from './errors.js';
import { roomOn } from './quota.js';
import { recordAt, recordMove, survey } from './record.js';
import { replacing } from './replace.js';
import { demandNoMountAt, demandRoom, lookUp, noSuchFile, siteOf, type Site } from './site.js';

export interface TransferOptions {
  /**
   * Moves an existing target to the trash first. Otherwise an existing target throws a TakenError.
   */
  overwrite?: boolean;
  /** Copies a folder without what it holds. */
  shallow?: boolean;
}

/** The intent's own path is the target. A move opens a second intent to claim the source. */
const detailsSchema = z.object({
  uid: z.string(),
  path: z.string(),
  from: z.object({ storageId: z.number(), path: z.string(), mountPoint: z.string() }),
  means: z.enum(['move', 'copy-and-delete', 'copy']),
  growth: z.number(),
});
type Details = z.output<typeof detailsSchema>;

/** Gives true if nothing was at the target before. */
export async function transfer(
  components: ChangeComponents,
  kind: 'move' | 'copy',
  [fromPath, toPath]: [string, string],
  { overwrite = false, shallow = false }: TransferOptions,
): Promise<boolean> {
  const from = await siteOf(components, fromPath, kind === 'move' ? 'write' : 'read');
  const to = await siteOf(components, toPath, 'write');
  const { entry } = (await lookUp(components, from)) ?? {};
  if (kind === 'move' || from.view.mountsBelow(from.userPath).length > 0) demandNoMountAt(from);
  if (!entry) throw noSuchFile(from);
  const isOneStorage = from.storage.id === to.storage.id;
  if (isOneStorage && overlaps(from.path, to.path))
    throw new AccessError('the source and the target are the same, or one lies in the other');
  await demandRoom(components, to, entry.type);

  const isFolder = entry.type === 'directory';
  const canRename = isOneStorage && !(isFolder && wouldReveal(from, to));
  const means = kind === 'copy' ? 'copy' : canRename ? 'move' : 'copy-and-delete';
  const taken = await lookUp(components, to);
  if (taken && !overwrite) throw new TakenError(to.userPath);
  const room = kind === 'move' && isOneStorage ? Infinity : await roomOn(components.db, to.mount);
  const measure = () => (isFolder && !shallow ? measureFolder(from.driver, from.path) : entry.size);
  const growth = room === Infinity ? 0 : await measure();
  if (growth > room + (taken?.row?.size ?? 0)) throw new QuotaError(room);

  const source = { storageId: from.storage.id, path: from.path, mountPoint: from.mount.mountPoint };
  const details: Details = { uid: to.view.uid, path: to.userPath, from: source, means, growth };
  const route = { ...routeOf(from, to, means), skip: shallow ? () => true : hiddenIn(from) };
  const fill = () =>
    inThreeSteps(components, {
      ...endingOf(components, to.storage.id, route, details),
      wanted: { kind, storageId: to.storage.id, path: to.path, subject: randomUUID(), details },
      async check(tx) {
        const left = growth > 0 ? await roomOn(tx, to.mount) : 0;
        if (growth > left) throw new QuotaError(left);
      },
      move: (intent) => new Passage(components.db, intent, route).carry(),
    });
  await (taken ? replacing(components, to, fill) : fill());
  return !taken;
}

export async function resumeTransfer(
  components: ChangeComponents,
  intent: Intent,
): Promise<Settlement | undefined> {
  const details = detailsSchema.parse(intent.details);
  const view = await components.mounts.viewOf(details.uid);
  const from = await reachForRecovery(components.storages, view, details.from.storageId);
  const to = await reachForRecovery(components.storages, view, intent.storageId);
  if (!from || !to) return undefined;
  const route = routeOf(
    { ...from, path: details.from.path },
    { ...to, path: intent.path },
    details.means,
  );
  return endingOf(components, intent.storageId, route, details);
}

function routeOf(from: Spot, to: Spot, means: Route['means']): Route {
  const hasLeft = async () => !(await lookAt(from)) && (await lookAt(to)) !== null;
  return { from, to, means, hasLeft };
}

function endingOf(
  components: ChangeComponents,
  storageId: number,
  route: Route,
  { from, means }: Details,
): Settlement {
  const { path, driver } = route.to;
  const isRename = means === 'move' && !driver.abilities.movesByCopy;
  return {
    // A copy does not claim its source, so others can still use it. Each file is verified as it is
    // read.
    source: means === 'copy' ? undefined : { storageId: from.storageId, path: from.path },
    hasMoved: (intent) => new Passage(components.db, intent, route).conclude(),
    async outcome() {
      const found = await survey(route.to, { deep: !isRename });
      const isLeft = means !== 'copy' && !isRename && (await lookAt(route.from)) !== null;
      const request = await components.metadata.requester();
      return async (tx) => {
        if (!found) return;
        const row = await findByPath(tx, from.storageId, from.path);
        if (row?.type === found.entry.type && means !== 'copy')
          await request(tx, await recordMove(tx, row, { storageId, path }, found));
        else await request(tx, await recordAt(tx, storageId, path, found));
        if (row && means === 'copy')
          await copyProperties(tx, row, await findByPath(tx, storageId, path));
        const scan = { storage: from.storageId, mountPoint: from.mountPoint, path: from.path };
        if (isLeft) await components.jobs.add(scanJob, scan, { tx });
      };
    },
  };
}

/**
 * Whether renaming the folder could expose, at the target, files that the source's mount excludes.
 */
function wouldReveal({ mount }: Site, to: Site): boolean {
  return mount.id === to.mount.id ? dependOnPlace([mount.excludes]) : mount.excludes.length > 0;
}

function hiddenIn({ mount, path }: Site): Skip {
  const isExcluded = excluder([mount.excludes]);
  return (below, type) => isReserved(nameOf(below)) || isExcluded(joinPath(path, below), type);
}
