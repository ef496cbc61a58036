// Removes a user's own mounts when the user is removed. No byte of any file is touched.
import { foldUid, type UserRemoval } from '../accounts/users.js';
import { ConflictError, quote } from '../core/errors.js';

/** The index of the user's own folder needs no cleanup here: its foreign key cascades. */
export async function removeMountsOfUser({ uid, tx }: UserRemoval): Promise<void> {
  // Refuse while the user has anything in the trash. Without its rows, nobody could identify or
  // restore those files.
  const { rows } = await tx.query(
    `SELECT FROM nightshift.trash_entries WHERE uid = $1
     UNION ALL SELECT FROM nightshift.intents WHERE closed_at IS NULL AND details->>'uid' = $1 LIMIT 1`,
    [uid],
  );
  if (rows.length > 0)
    throw new ConflictError(
      `${quote(uid)} has files in the trash, which would be lost; restore them, or empty it with trashbin:cleanup`,
    );
  await tx.query(
    `DELETE FROM nightshift.mounts WHERE scope IN ('user', 'personal') AND subject = $1`,
    [foldUid(uid)],
  );
}
