// The check that nothing is stuck on its way into the trash or out of it.
import { SetupResult, type RichParameter } from '../../checks/result.js';
import { listOf, withDatabase, type BuiltInCheck } from '../../server/built-in-check.js';

// Finds entries that could not be removed, and old intents without an owner, which recovery has
// failed to settle.
const STUCK = `
  (SELECT path, error FROM nightshift.trash_entries WHERE error IS NOT NULL LIMIT 100)
  UNION ALL (
    SELECT details->>'path', NULL FROM nightshift.intents
    WHERE closed_at IS NULL AND process_id IS NULL AND opened_at < now() - interval '5 minutes' LIMIT 100
  ) ORDER BY 1`;

export const trash: BuiltInCheck = {
  id: 'trash',
  name: ({ t }) => t('Trash'),
  run: withDatabase(async (context) => {
    const { server, t } = context;
    const { rows } = await server.db.query<{ path: string; error: string | null }>(STUCK);
    if (rows.length === 0) return SetupResult.success(t('Nothing is stuck in the trash.'));
    const stuck = rows.map(({ path, error }): RichParameter => {
      const why = error ?? t('an interrupted move waits for its storage');
      return { type: 'link', name: `${path} (${why})`, link: '/trash' };
    });
    const { list, parameters } = listOf(context, stuck);
    return SetupResult.warning(t('These are stuck in the trash: {list}.', { list }), {
      parameters,
    });
  }),
};
