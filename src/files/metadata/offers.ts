// Tracks which metadata providers each worker has (its offers), and adds a fill job for a new
// provider or version.
import type { Client } from '../../client/client.js';
import type { Database } from '../../db/database.js';
import { LOCK } from '../../db/locks.js';
import type { Sql } from '../../db/sql.js';
import type { Processes } from '../../server/processes.js';
import { deadAmong, unfinishedJobs } from '../cluster-state.js';
import { metadataFillJob } from '../jobs.js';
import type { Offer } from './provider.js';

export interface OfferComponents {
  db: Database;
  jobs: Client;
  processes: Processes;
}

type Published = Offer & { processId: number };

export type Release = Pick<Offer, 'id' | 'version'>;

export const reaches = (offer: Release, { id, version }: Release) =>
  offer.id === id && offer.version >= version;

/** The offers of the workers that are connected, and the ids of the workers that have gone. */
export async function readOffers({ db, processes }: OfferComponents) {
  const offers = await selectOffers(db);
  const gone = await deadAmong(
    processes,
    offers.map(({ processId }) => processId),
  );
  return { live: offers.filter(({ processId }) => !gone.has(processId)), gone: [...gone] };
}

/**
 * Records this worker's providers, forgets those of workers that have gone, and adds the fill jobs
 * that this calls for.
 */
export async function publishOffers(components: OfferComponents, own: Offer[]): Promise<void> {
  const { db, jobs, processes } = components;
  const processId = await processes.ownId();
  const { gone } = await readOffers(components);
  await db.briefTransaction(async (tx) => {
    await tx.query(`SELECT pg_advisory_xact_lock(${LOCK.metadataKeys}, 1)`);
    const known = await selectOffers(tx);
    await tx.query(
      `INSERT INTO nightshift.metadata_providers (id, version, mime_types, process_id)
       SELECT *, $2 FROM json_to_recordset($1) AS (id text, version int, "mimeTypes" text[])
       ON CONFLICT DO NOTHING`,
      [JSON.stringify(own), processId],
    );
    await forgetOffers(tx, gone);
    const raised = own.filter((it) => !known.some((other) => covers(other, it)));
    await addFills(tx, jobs, raised);
  });

  // Files that this worker reads with an older version of a provider, or without it, must be read
  // again by a fill job. A fill that is still unfinished after the commit above sees this worker's
  // offers and repeats itself, so it needs no second one.
  const { live } = await readOffers(components);
  const lacking = live.filter((it) => !own.some((other) => reaches(other, it)));
  if (lacking.length === 0) return;
  const filling: Release[] = [];
  for await (const { args } of unfinishedJobs(jobs, metadataFillJob))
    filling.push({ id: String(args.provider), version: Number(args.version) });
  const unfilled = lacking.filter((it) => !filling.some((other) => reaches(other, it)));
  await db.briefTransaction((tx) => addFills(tx, jobs, unfilled));
}

/**
 * Forgets these processes' offers, of one provider or of all. If a worker brings the provider back,
 * it counts as new.
 */
export async function forgetOffers(
  sql: Sql,
  processIds: number[],
  provider?: string,
): Promise<void> {
  await sql.query(
    'DELETE FROM nightshift.metadata_providers WHERE process_id = ANY ($1) AND id = coalesce($2, id)',
    [processIds, provider],
  );
}

function covers(one: Offer, other: Offer): boolean {
  return reaches(one, other) && other.mimeTypes.every((type) => one.mimeTypes.includes(type));
}

async function selectOffers(sql: Sql): Promise<Published[]> {
  const { rows } = await sql.query<Published>(
    `SELECT id, version, mime_types AS "mimeTypes", process_id AS "processId" FROM nightshift.metadata_providers`,
  );
  return rows;
}

async function addFills(tx: Sql, jobs: Client, releases: Release[]): Promise<void> {
  if (releases.length === 0) return;
  const { rowCount } = await tx.query(`SELECT FROM nightshift.files WHERE type = 'file' LIMIT 1`);
  const fills = releases.map(({ id, version }) => ({ provider: id, version }));
  if (rowCount) await jobs.addMany(metadataFillJob, fills, { tx });
}
