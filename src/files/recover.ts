// Finishes or undoes the changes to files whose owners have died, or have released them.
import { z } from 'zod';
import { errorMessage } from '../core/errors.js';
import { resumeTransfer } from './changes/transfer.js';
import { resumeWrite } from './changes/write.js';
import { dropLoneSourceClaims, findOrphans, type Intent } from './intents.js';
import type { Notice } from './scan/report.js';
import { settle, type Settlement, type ChangeComponents } from './three-steps.js';
import { TRASH_RESUMERS } from './trash/resume.js';

export interface Recovery {
  finished: number;
  undone: number;
  /** The intents that could not be settled. They stay open, and are retried. */
  errors: Notice[];
}

/**
 * How to resume each kind of intent. A resumer returns undefined if its storage has been deleted.
 */
const RESUMERS: Record<
  string,
  (components: ChangeComponents, intent: Intent) => Promise<Settlement | undefined>
> = {
  ...TRASH_RESUMERS,
  write: resumeWrite,
  move: resumeTransfer,
  copy: resumeTransfer,
};

const NOTHING_TO_DO: Settlement = {
  hasMoved: () => Promise.resolve(false),
  outcome: () => () => Promise.resolve(),
};

const detailsSchema = z.object({ path: z.string() });

export async function recover(components: ChangeComponents): Promise<Recovery> {
  const { db, log, ownIntents } = components;
  const recovery: Recovery = { finished: 0, undone: 0, errors: [] };
  const orphans = await findOrphans(components);
  for (const orphan of orphans) {
    if (!(orphan.kind in RESUMERS)) continue;
    const { path } = detailsSchema.safeParse(orphan.details).data ?? orphan;
    try {
      const verdict = await ownIntents.adopt(orphan, (intent) => resume(components, intent));
      if (!verdict) continue;
      recovery[verdict] += 1;
      log.info({ path }, `an interrupted ${orphan.kind} was ${verdict}`);
    } catch (error) {
      const message = `an interrupted ${orphan.kind} cannot be settled yet: ${errorMessage(error)}`;
      recovery.errors.push({ path, message });
      log.warn({ path }, message);
    }
  }
  if (orphans.length > 0) await dropLoneSourceClaims(db);
  return recovery;
}

async function resume(
  components: ChangeComponents,
  intent: Intent,
): Promise<'finished' | 'undone'> {
  const ending = (await RESUMERS[intent.kind]?.(components, intent)) ?? NOTHING_TO_DO;
  return (await settle(components, ending, intent)) ? 'finished' : 'undone';
}
