// How recovery finishes a trash operation whose process has died.
import type { Intent } from '../intents.js';
import type { Settlement } from '../three-steps.js';
import { reachForRecovery } from './bin.js';
import { entrySchema } from './entry-schema.js';
import { erasing, trashing } from './move-to-trash.js';
import { endingOf, type Operation, type ChangeComponents } from './operation.js';
import { purging } from './purge.js';
import { restoring } from './restore.js';

const resumerOf =
  (operation: Omit<Operation, 'move'>) =>
  async (components: ChangeComponents, intent: Intent): Promise<Settlement | undefined> => {
    const entry = entrySchema.parse(intent.details);
    const view = await components.mounts.viewOf(entry.uid);
    const open = (storageId: number) => reachForRecovery(components.storages, view, storageId);
    const bin = await open(entry.binId);
    // A removal does not touch the origin, whose mount may be gone.
    const origin = operation === purging ? bin : await open(entry.storageId);
    return (
      origin && bin && endingOf(operation, { components, origin, bin, entry, path: intent.path })
    );
  };

export const TRASH_RESUMERS = Object.fromEntries(
  [trashing, restoring, purging, erasing].map((it) => [it.kind, resumerOf(it)]),
);
