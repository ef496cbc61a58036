// Creates or replaces a file, with the protocol of three-steps.ts. The old content stays until the
// last byte has arrived.
import { randomUUID } from 'node:crypto';
import { z } from 'zod';
import { chunksOf, type Content } from '../../core/content.js';
import { contentOf, inside, lookAt, type Spot } from '../../storage/copy.js';
import { isEntry, type Entry, type Oddity } from '../../storage/driver.js';
import { nameOf, parentOf, PARTIAL_PREFIX } from '../../storage/paths.js';
import { putBack } from '../../storage/replace.js';
import { toFileInfo, type FileInfo } from '../file-info.js';
import { mimeOf } from '../index/mime.js';
import { findByPath } from '../index/rows.js';
import { busyPaths, type Intent } from '../intents.js';
import { inThreeSteps, type Settlement, type ChangeComponents } from '../three-steps.js';
import { reachForRecovery } from '../trash/bin.js';
import { Flow, type Process } from './content.js';
import { FolderError, QuotaError } from './errors.js';
import { reserve, roomOn } from './quota.js';
import { recordAt, survey } from './record.js';
import { demandRoom, lookUp, siteOf, type Site } from './site.js';

export interface WriteOptions {
  /** The number of bytes that must come. With it, a file that exceeds the quota is refused at once. */
  size?: number;
  /** Unix seconds. */
  mtime?: number;
  /**
   * A precondition. It is called with the current file while the index is locked, and throws to
   * prevent the write.
   */
  check?: (current: FileInfo | undefined) => unknown;
  /**
   * @internal The id of what is being stored, such as an upload. Two writes with the same subject
   * cannot run at once.
   */
  subject?: string;
}

const detailsSchema = z.object({
  uid: z.string(),
  path: z.string(),
  /** The version and stable id of the content that is being replaced, or null for a new file. */
  mark: z.string().nullable(),
  mtime: z.number().optional(),
  growth: z.number(),
});
type Details = z.output<typeof detailsSchema>;

/** Returns true if the file is new. */
export async function write(
  components: ChangeComponents,
  userPath: string,
  content: Content,
  options: WriteOptions,
  processorsFor: (mime: string) => Process[],
): Promise<boolean> {
  const { size, mtime, check, subject = randomUUID() } = options;
  const site = await siteOf(components, userPath, 'write');
  const { storage, mount, path } = site;
  if (path === '' || site.view.mountsBelow(site.userPath).length > 0)
    throw new FolderError(site.userPath);
  await demandRoom(components, site, 'file');
  const known = (await findByPath(components.db, storage.id, path))?.etag;
  const old = (await lookUp(components, site))?.entry;
  if (old?.type === 'directory') throw new FolderError(site.userPath);
  const growth = Math.max(0, (size ?? 0) - (old?.size ?? 0));
  const details: Details = {
    uid: mount.uid,
    path: site.userPath,
    mark: markOf(old),
    mtime,
    growth,
  };
  const flow = new Flow();
  const ending = endingOf(components, storage.id, site, details);
  let room = 0;
  let created = true;

  await inThreeSteps(components, {
    ...ending,
    wanted: { kind: 'write', storageId: storage.id, path, subject, details },
    async check(tx) {
      const row = await findByPath(tx, storage.id, path);
      // A row without a file on the storage is stale, unless another change has written the row
      // since we looked.
      const current = row && (old || row.etag !== known) ? row : undefined;
      check?.(current && toFileInfo(current, site.userPath, mount));
      created = !current;
      room = (await roomOn(tx, mount)) + (current?.size ?? 0);
      if ((size ?? 0) > room) throw new QuotaError(room);
    },
    async move(intent) {
      const atEnd = async () => {
        const more = flow.bytes - (old?.size ?? 0) - growth;
        if (more > 0 && room < Infinity) await reserve(components.db, mount, intent, more);
      };
      const bytes = flow.of(content, { size, room, atEnd }, (it) =>
        processed(site, size, it, processorsFor),
      );
      await site.driver.write(path, bytes).catch((error: unknown) => {
        throw flow.failure ? flow.failure.error : error;
      });
    },
    async hasMoved(intent) {
      if (!flow.isWhole) return false;
      await putBack(site);
      return ending.hasMoved(intent);
    },
  });
  return created;
}

export async function resumeWrite(
  components: ChangeComponents,
  intent: Intent,
): Promise<Settlement | undefined> {
  const details = detailsSchema.parse(intent.details);
  const view = await components.mounts.viewOf(details.uid);
  const reached = await reachForRecovery(components.storages, view, intent.storageId);
  if (!reached) return undefined;
  const spot = { driver: reached.driver, path: intent.path };
  await putBack(spot);
  if (details.mark === null || (await lookAt(spot))) await removePartials(components, intent, spot);
  return endingOf(components, intent.storageId, spot, details);
}

function endingOf(
  components: ChangeComponents,
  storageId: number,
  spot: Spot,
  { mark, mtime }: Details,
): Settlement {
  return {
    hasMoved: async () => ![mark, null].includes(markOf(await lookAt(spot))),
    async outcome() {
      // If the storage refuses to set the time, it is still recorded in the index.
      if (mtime !== undefined) await spot.driver.setTime?.(spot.path, mtime).catch(() => undefined);
      const found = await survey(spot, { deep: false });
      const request = await components.metadata.requester();
      return async (tx) => {
        if (!found) return;
        const entry = { ...found.entry, mtime: mtime ?? found.entry.mtime };
        await request(tx, await recordAt(tx, storageId, spot.path, { entry }));
      };
    },
  };
}

function markOf(found: Entry | Oddity | null | undefined): string | null {
  return found && isEntry(found) ? `${found.version} ${found.stableId ?? ''}` : null;
}

async function processed(
  { userPath: path, view }: Site,
  size: number | undefined,
  source: AsyncIterable<Buffer>,
  processorsFor: (mime: string) => Process[],
): Promise<Content> {
  const basename = nameOf(path);
  const mime = mimeOf({ name: basename, type: 'file' });
  const file = { path, basename, mime, size: size ?? null, user: view.uid };
  let content = source;
  for (const process of processorsFor(mime)) content = chunksOf(await process({ file, content }));
  return content;
}

/**
 * Deletes the temporary files of an interrupted write. Their names do not identify the write, so
 * nothing is deleted while another write to that folder is in progress.
 */
async function removePartials(
  { db }: ChangeComponents,
  intent: Intent,
  { driver, path }: Spot,
): Promise<void> {
  const folder = { driver, path: parentOf(path) };
  if (!(await lookAt(folder))) return;
  const found = await contentOf(folder);
  const others = (await busyPaths(db, intent.storageId)).filter((it) => it !== path);
  if (others.some((it) => parentOf(it) === folder.path)) return;
  for (const { name, type } of found) {
    if (type === 'file' && name.startsWith(PARTIAL_PREFIX))
      await driver.delete(inside(folder, name).path).catch(() => undefined);
  }
}
