// `server.metadata`: reads, edits, searches and refreshes the metadata of files.
import { errorMessage, NightshiftError } from '../../core/errors.js';
import type { Log } from '../../core/log.js';
import type { FileInfo } from '../file-info.js';
import { demandKey } from './condition.js';
import { demandFile, permitChanges, saveChanges, withFile, type MetadataChanges } from './edit.js';
import type { Extraction } from './extract.js';
import { declareKeys, defineKey, finishIndexing, readKeys } from './keys.js';
import { publishOffers, type OfferComponents } from './offers.js';
import { EVENTS, type EventName, type Subscriber } from './provider.js';
import { createQuery, type MetadataQuery } from './query.js';
import { requestMetadata, type Requester } from './requests.js';
import type { IndexComponents } from './scope.js';
import { search, type SearchOptions, type SearchPage } from './search.js';
import { readMetadata } from './store.js';
import {
  checkKey,
  fromText,
  toValue,
  type FileMetadata,
  type KeyOptions,
  type KnownKeys,
  type MetadataKey,
} from './values.js';

export type { Requester };

const SKIPPED = {
  gone: 'it is no longer where the index has it; run files:scan',
  stale: 'it changed while it was being read; try again',
};

export class Metadata {
  #declared: Promise<void> | undefined;

  /** @internal */
  constructor(
    private readonly components: IndexComponents & OfferComponents & { log: Log },
    private readonly apps: {
      keys: Map<string, KeyOptions>;
      subscribers: () => Subscriber[];
      extend: (files: FileInfo[]) => Promise<FileInfo[]>;
    },
  ) {}

  async get(fileId: number): Promise<FileMetadata> {
    const { db } = this.components;
    await demandFile(db, fileId);
    return (await readMetadata(db, [fileId])).get(fileId) ?? {};
  }

  /** Fires both events in this process. If a listener fails, it stores the others' keys and throws. */
  async refresh(fileId: number): Promise<FileMetadata> {
    await demandFile(this.components.db, fileId);
    demandFresh(fileId, await this.#extract(fileId, EVENTS));
    return this.get(fileId);
  }

  /**
   * Sets keys, or removes those given as null. Providers never overwrite or bring back a key that
   * was changed this way.
   */
  async save(fileId: number, changes: MetadataChanges): Promise<void> {
    await saveChanges(this.components.db, await this.keys(), fileId, changes);
  }

  /**
   * Like `save`, but on behalf of the user named in the path, who must be allowed to edit each key.
   */
  async edit(path: string, changes: MetadataChanges): Promise<void> {
    const keys = await this.keys();
    const fileId = await permitChanges(this.components, keys, path, changes);
    await saveChanges(this.components.db, keys, fileId, changes);
  }

  /**
   * @internal Checks an edit without applying it. Returns the parsed value, or throws what `edit`
   * would throw.
   */
  async readEdit(path: string, key: string, text: string | null): Promise<unknown> {
    const keys = await this.keys();
    await permitChanges(this.components, keys, path, { [key]: null });
    if (text === null) return null;
    return toValue(key, fromText(key, demandKey(keys, key).type, text), {}, keys).value;
  }

  /**
   * Deletes these keys of a file, or all of them, including any manual edits. A refresh restores
   * the keys that providers set.
   */
  async delete(fileId: number, keys?: readonly string[]): Promise<void> {
    for (const key of keys ?? []) checkKey(key, {});
    await withFile(this.components.db, fileId, (tx) =>
      tx.query(
        'DELETE FROM nightshift.metadata_values WHERE file_id = $1 AND ($2::text[] IS NULL OR key = ANY ($2))',
        [fileId, keys],
      ),
    );
  }

  async knownKeys(): Promise<Record<string, MetadataKey>> {
    const keys = [...(await this.keys())];
    return Object.fromEntries(
      keys.map(([key, { type, indexed, edit }]) => [key, { type, indexed, edit }]),
    );
  }

  /** Declares or changes a key. Indexing it indexes the values that are stored already. */
  async init(key: string, options: KeyOptions): Promise<void> {
    await this.keys();
    await defineKey(this.components.db, key, options);
    await finishIndexing(this.components.db, key);
  }

  /** Searches the files that a user sees at or below `path`, which is /USER/files/... */
  async search(path: string, options: SearchOptions): Promise<SearchPage> {
    const { files, next } = await search(this.components, await this.keys(), path, options);
    return { files: await this.apps.extend(files), next };
  }

  /** For SQL of an app's own, in which `column`, such as `notes.file_id`, holds ids of files. */
  async query(column: string): Promise<MetadataQuery> {
    const keys = await this.keys();
    for (const [key, { indexing }] of keys)
      if (indexing) await finishIndexing(this.components.db, key);
    return createQuery(keys, column);
  }

  /** @internal */
  async keys(): Promise<KnownKeys> {
    const { db } = this.components;
    await (this.#declared ??= declareKeys(db, this.apps.keys).catch((error: unknown) => {
      this.#declared = undefined;
      throw error;
    }));
    return readKeys(db);
  }

  /** @internal */
  subscribers(): Subscriber[] {
    return this.apps.subscribers();
  }

  /**
   * @internal Returns a function that adds metadata jobs for the files that any provider wants,
   * here or in another worker.
   */
  requester(): Promise<Requester> {
    const types = this.subscribers().flatMap(({ mimeTypes }) => mimeTypes);
    return Promise.resolve((tx, files) => requestMetadata(tx, this.components.jobs, files, types));
  }

  /**
   * @internal Emits the live event in this process, after a write has committed with its metadata
   * job. It never throws, because that job emits the event for any provider that was missed.
   */
  async live(fileId: number): Promise<void> {
    if (this.subscribers().every(({ live }) => live.length === 0)) return;
    await this.#extract(fileId, ['live']).catch((error: unknown) =>
      this.components.log.warn(`the live event is left to a worker: ${errorMessage(error)}`),
    );
  }

  /**
   * @internal Records this worker's providers and keys in the database, for other processes to see.
   */
  async publish(): Promise<void> {
    await this.keys();
    await publishOffers(this.components, this.subscribers());
  }

  async #extract(fileId: number, events: readonly EventName[]): Promise<Extraction> {
    const { extractNow } = await import('./extract.js');
    const { db, storages, log } = this.components;
    return extractNow({ db, storages, log, metadata: this }, fileId, events);
  }
}

export function demandFresh(fileId: number, extraction: Extraction): void {
  if ('skipped' in extraction)
    throw new NightshiftError(`cannot refresh file ${fileId}: ${SKIPPED[extraction.skipped]}`);
}
