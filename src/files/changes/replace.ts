// Clears the target of a move or a copy in a way that can be undone.
import { errorMessage } from '../../core/errors.js';
import type { ChangeComponents } from '../three-steps.js';
import { findEntry } from '../trash/entries.js';
import { deleteAt } from '../trash/move-to-trash.js';
import { purge } from '../trash/purge.js';
import { restore } from '../trash/restore.js';
import type { Site } from './site.js';

/**
 * Moves what is at `site` to the trash while `fill` runs, even on a mount without a trash, and
 * restores it if `fill` fails.
 */
export async function replacing(
  components: ChangeComponents,
  site: Site,
  fill: () => Promise<void>,
): Promise<void> {
  const isKept = site.mount.trash !== 'off';
  const { id } = await deleteAt(
    components,
    isKept ? site : { ...site, mount: { ...site.mount, trash: 'storage' } },
  );
  const entry = await findEntry(components.db, id ?? '');
  const stays = (error: unknown) =>
    components.log.warn(
      { path: site.userPath },
      `what was to be replaced stays in the trash: ${errorMessage(error)}`,
    );
  try {
    await fill();
  } catch (error) {
    if (entry) await restore(components, entry).catch(stays);
    throw error;
  }
  if (entry && !isKept)
    await purge(components, site.view, [{ ...entry, reason: 'asked' }]).catch(stays);
}
