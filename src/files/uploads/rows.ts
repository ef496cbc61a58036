// The rows of unfinished uploads. prisma/uploads.prisma explains the columns. Queries that involve
// intents or the database's clock are plain SQL, because Prisma can express neither.
import { errorCode } from '../../core/errors.js';
import type { Database } from '../../db/database.js';
import type { Sql } from '../../db/sql.js';

export interface NewUpload {
  id: string;
  uid: string;
  name: string;
  destination: string | null;
  total: number | null;
}

export interface Upload extends NewUpload {
  touchedAt: Date;
  isFinishing: boolean;
}

const FINISHING =
  'EXISTS (SELECT FROM nightshift.intents i WHERE i.subject = u.id AND i.closed_at IS NULL)';
const COLUMNS = `id, uid, name, destination, total::float8, touched_at AS "touchedAt", ${FINISHING} AS "isFinishing"`;
const NO_SUCH_PARENT = '23503';

/** Returns false if the user already has an upload with that name. */
export async function insertUpload(db: Database, { id, uid, name, destination, total }: NewUpload) {
  const prisma = await db.prisma();
  const { count } = await prisma.upload.createMany({
    data: { id, uid, name, destination, total },
    skipDuplicates: true,
  });
  return count === 1;
}

export async function listUploads(sql: Sql, uid: string): Promise<Upload[]> {
  const text = `SELECT ${COLUMNS} FROM nightshift.uploads u WHERE uid = $1 ORDER BY name`;
  return (await sql.query<Upload>(text, [uid])).rows;
}

export async function touchUpload(
  sql: Sql,
  uid: string,
  name: string,
  { destination, total }: { destination?: string; total?: number },
): Promise<Upload | undefined> {
  const { rows } = await sql.query<Upload>(
    `UPDATE nightshift.uploads u SET touched_at = now(), destination = coalesce($3, destination), total = coalesce($4, total)
     WHERE uid = $1 AND name = $2 RETURNING ${COLUMNS}`,
    [uid, name, destination, total],
  );
  return rows[0];
}

/** False if the upload has gone meanwhile. */
export function noteChunk(sql: Sql, { id }: Upload, name: string, size: number): Promise<boolean> {
  const text = `WITH touched AS (UPDATE nightshift.uploads SET touched_at = now() WHERE id = $1)
    INSERT INTO nightshift.upload_chunks VALUES ($1, $2, $3) ON CONFLICT (upload_id, name) DO UPDATE SET size = $3`;
  return sql.query(text, [id, name, size]).then(
    () => true,
    (error: unknown) => {
      if (errorCode(error) === NO_SUCH_PARENT) return false;
      throw error;
    },
  );
}

export async function forgetChunk(db: Database, { id }: Upload, name: string): Promise<void> {
  const prisma = await db.prisma();
  await prisma.uploadChunk.deleteMany({ where: { uploadId: id, name } });
}

/** Counts the chunks received so far, apart from the one that is about to be replaced. */
export async function readStaged(db: Database, { id }: NewUpload, except: string) {
  const prisma = await db.prisma();
  const { _count, _sum } = await prisma.uploadChunk.aggregate({
    where: { uploadId: id, name: { not: except } },
    _count: true,
    _sum: { size: true },
  });
  return { chunks: _count, bytes: Number(_sum.size ?? 0) };
}

export async function deleteUpload(db: Database, { id }: Upload): Promise<void> {
  const prisma = await db.prisma();
  await prisma.upload.deleteMany({ where: { id } });
}

export async function deleteIdleUploads(sql: Sql): Promise<void> {
  await sql.query(
    `DELETE FROM nightshift.uploads u WHERE touched_at < now() - interval '24 hours' AND NOT ${FINISHING}`,
  );
}
