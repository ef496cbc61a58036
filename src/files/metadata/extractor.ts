// Runs the providers that have not yet processed a file, and stores their results unless the file
// has changed meanwhile.
import {
  errorMessage,
  isError,
  isPermanent,
  NightshiftError,
  PermanentError,
} from '../../core/errors.js';
import type { Database } from '../../db/database.js';
import type { Sql } from '../../db/sql.js';
import { failedAs, statIfThere, type Driver, type Entry } from '../../storage/driver.js';
import type { Storages } from '../storages.js';
import { emit, type Findings, type EmitOptions } from './emit.js';
import { learnKeys } from './keys.js';
import { EVENTS, matches, type EventName, type Subscriber } from './provider.js';
import { PLAIN_PLANS, writeValues } from './store.js';
import type { Subject } from './subjects.js';
import type { KnownKeys } from './values.js';

export interface ExtractionComponents {
  db: Database;
  storages: Storages;
  metadata: { keys(): Promise<KnownKeys>; subscribers(): Subscriber[] };
}

/** The result of reading one file's metadata. */
export interface Reading {
  subject: Subject;
  /** `gone`: the file is not in its place. `stale`: it changed while it was being read. */
  skipped?: 'gone' | 'stale';
  found?: Findings;
  error?: Error;
  /** Whether the next scan that finds the file is to add a job for it. */
  due: boolean;
}

export class Extractor {
  readonly #drivers = new Map<number, Promise<Driver>>();
  readonly #subscribers: Subscriber[];

  private constructor(
    private readonly components: ExtractionComponents,
    private readonly setting: EmitOptions,
  ) {
    this.#subscribers = components.metadata.subscribers();
  }

  static async open(
    components: ExtractionComponents,
    run: EmitOptions['run'],
    events: readonly EventName[] = EVENTS,
  ) {
    return new Extractor(components, { keys: await components.metadata.keys(), events, run });
  }

  /** Does not throw: a failure is returned in the reading's `error`. */
  async read(subject: Subject): Promise<Reading> {
    try {
      return await this.#read(subject);
    } catch (error) {
      if (failedAs('unavailable', error)) {
        // Remember the failure, so that the batch's other files on this storage do not each wait
        // for a timeout.
        const refusal = Promise.reject(error as Error);
        refusal.catch(() => undefined);
        this.#drivers.set(subject.storageId, refusal);
      }
      const failure = isError(error) ? error : new Error(errorMessage(error));
      return { subject, error: failure, due: subject.metadataDue || isObstacle(error) };
    }
  }

  /** Records new keys. Call it before `save`, and outside that transaction. */
  async learn(readings: Reading[]): Promise<void> {
    const values = readings.flatMap(({ found }) => [...(found?.values.values() ?? [])]);
    if (await learnKeys(this.components.db, this.setting.keys, values))
      this.setting.keys = await this.components.metadata.keys();
  }

  async #read(subject: Subject): Promise<Reading> {
    const versions = new Map(Object.entries(subject.versions));
    const behind = this.#subscribers.filter(
      ({ id, version, mimeTypes, live }) =>
        (versions.get(id) ?? 0) < version &&
        matches(mimeTypes, subject.mime) &&
        (live.length > 0 || this.setting.events.includes('background')),
    );
    if (!subject.present) return { subject, skipped: 'gone', due: true };
    if (subject.type !== 'file' || behind.length === 0)
      return { subject, due: subject.metadataDue };

    const opening =
      this.#drivers.get(subject.storageId) ?? this.components.storages.forReading(subject);
    this.#drivers.set(subject.storageId, opening);
    const driver = await opening;
    const before = await statFile(driver, subject.path);
    if (!before) return { subject, skipped: 'gone', due: true };
    const found = await emit(this.setting, behind, driver, subject, before);
    const after = await statFile(driver, subject.path);
    if (!after || !isSameContent(before, after))
      return { subject, skipped: after ? 'stale' : 'gone', due: true };

    // Have the next scan try again if the content differs from what the index knows, or the file
    // could not be read.
    const due =
      !isSameContent(subject, before) || found.failures.some((it) => isObstacle(it.error));
    return { subject, found, due, error: describeFailures(subject, found) };
  }
}

const RECORD = `
  WITH given AS (
    SELECT * FROM json_to_recordset($1) AS (id bigint, versions jsonb, heard jsonb)
  ), owed AS (
    UPDATE nightshift.files SET metadata_due = id = ANY ($3::bigint[]) WHERE id = ANY ($2::bigint[])
  )
  INSERT INTO nightshift.metadata_states AS old (file_id, versions, heard) SELECT * FROM given
  ON CONFLICT (file_id) DO UPDATE SET versions = old.versions || excluded.versions,
    heard = (old.heard || excluded.heard) - ARRAY(SELECT jsonb_object_keys(excluded.versions))`;

/**
 * Stores the readings, and gives those that were stored. A file whose row has changed meanwhile is
 * skipped: the change added a job for the new content. In a batch, locked rows are skipped too,
 * because waiting for them could deadlock with a scan.
 */
export async function save(tx: Sql, readings: Reading[]): Promise<Reading[]> {
  await tx.query(`SELECT ${PLAIN_PLANS}`);
  const { rows } = await tx.query<{ id: number; etag: string }>(
    `SELECT id::float8, etag FROM nightshift.files WHERE id = ANY ($1::bigint[])
     FOR NO KEY UPDATE ${readings.length > 1 ? 'SKIP LOCKED' : ''}`,
    [idsOf(readings)],
  );
  const etags = new Map(rows.map(({ id, etag }) => [id, etag]));
  const current = readings.filter(({ subject }) => etags.get(subject.id) === subject.etag);
  const read = current.flatMap(({ subject: { id }, found }) => (found ? [{ id, ...found }] : []));
  await writeValues(
    tx,
    read.flatMap(({ values }) => [...values.values()]),
    new Map(read.map(({ id, finished }) => [id, finished])),
  );
  await tx.query(RECORD, [
    JSON.stringify(read.map(({ id, versions, heard }) => ({ id, versions, heard }))),
    idsOf(current.filter(({ due, subject }) => due || subject.metadataDue)),
    idsOf(current.filter(({ due }) => due)),
  ]);
  return current;
}

function idsOf(readings: Reading[]): number[] {
  return readings.map(({ subject }) => subject.id);
}

/** Whether the storage is unavailable or access is denied. Either can outlast a job's retries. */
function isObstacle(error: unknown): boolean {
  return failedAs('unavailable', error) || failedAs('denied', error);
}

async function statFile(driver: Driver, path: string): Promise<Entry | null> {
  const found = await statIfThere(driver, path);
  return found?.type === 'file' ? found : null;
}

function isSameContent(one: Pick<Entry, 'version' | 'stableId'>, other: Entry): boolean {
  return one.version === other.version && one.stableId === other.stableId;
}

function describeFailures({ id, path }: Subject, { failures }: Findings): Error | undefined {
  if (failures.length === 0) return undefined;
  const causes = failures.map((it) => `${it.id}: ${errorMessage(it.error)}`).join('; ');
  const hopeless = failures.every(({ error }) => isPermanent(error) || failedAs('denied', error));
  const Failure = hopeless ? PermanentError : NightshiftError;
  return new Failure(`cannot get all metadata of file ${id} (${path}): ${causes}`, {
    cause: failures[0]?.error,
  });
}
