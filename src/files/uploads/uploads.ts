// Uploads that come in chunks. Each has a row, and a folder in the data folder that all web servers share.
import { randomUUID } from 'node:crypto';
import type { DataFolder } from '../../accounts/data-folder.js';
import type { Content } from '../../core/content.js';
import { InvalidInputError, NotFoundError, quote } from '../../core/errors.js';
import { contentOf } from '../../storage/copy.js';
import { failedAs, isEntry, StorageError, type Driver } from '../../storage/driver.js';
import { faultOfName } from '../../storage/names.js';
import { Flow } from '../changes/content.js';
import { QuotaError, TakenError } from '../changes/errors.js';
import { roomOn } from '../changes/quota.js';
import { demandRoom, siteOf } from '../changes/site.js';
import type { WriteOptions } from '../changes/write.js';
import type { Drivers } from '../drivers.js';
import type { Files, Placed } from '../files.js';
import { findByPath } from '../index/rows.js';
import { BusyError } from '../intents.js';
import { recover } from '../recover.js';
import type { ChangeComponents } from '../three-steps.js';
import { UUID } from '../trash/entries.js';
import * as chunks from './chunks.js';
import * as rows from './rows.js';

/** What a client may say with any request of an upload. */
export interface Announced {
  /** /USER/files/... */
  destination?: string;
  total?: number;
}

const MAX_UPLOADS = 1000;
const FOLDER = 'uploads';

export class Uploads {
  constructor(
    private readonly components: ChangeComponents & {
      files: Files;
      drivers: Drivers;
      dataFolder: DataFolder;
    },
  ) {}

  async start(uid: string, name: string, { destination, total }: Announced): Promise<void> {
    const { db } = this.components;
    if (name.length > 255 || faultOfName(name))
      throw new InvalidInputError(`an upload's name is up to 255 characters, got ${quote(name)}`);
    if ((await rows.listUploads(db, uid)).length >= MAX_UPLOADS)
      throw new InvalidInputError(
        `a user has at most ${MAX_UPLOADS} unfinished uploads; delete some`,
      );
    if (destination !== undefined)
      await demandRoom(
        this.components,
        await siteOf(this.components, destination, 'write'),
        'file',
      );
    const upload = {
      id: randomUUID(),
      uid,
      name,
      destination: destination ?? null,
      total: total ?? null,
    };
    await this.#roomFor(upload);
    await this.#driverOf(uid);
    if (!(await rows.insertUpload(db, upload))) throw new TakenError(`the upload ${quote(name)}`);
  }

  list(uid: string): Promise<rows.Upload[]> {
    return rows.listUploads(this.components.db, uid);
  }

  async chunksOf(uid: string, name: string): Promise<chunks.Chunk[]> {
    const upload = (await this.list(uid)).find((it) => it.name === name);
    if (!upload) throw noSuchUpload(name);
    return readChunks(await this.#driverOf(uid), upload);
  }

  /**
   * Stores a chunk. An incomplete chunk is discarded, and one that is sent again replaces the
   * earlier copy.
   */
  async putChunk(
    uid: string,
    name: string,
    chunk: { name: string; content: Content; size?: number },
    announced: Announced,
  ): Promise<void> {
    chunks.checkChunkName(chunk.name);
    const upload = await this.#use(uid, name, announced);
    const driver = await this.#driverOf(uid);
    const room = await this.#roomFor(upload, chunk.name);
    if ((chunk.size ?? 0) > room) throw new QuotaError(room);
    const flow = new Flow();
    const bytes = flow.of(chunk.content, { size: chunk.size, room }, (it) => Promise.resolve(it));
    await driver.makeFolder(folderOf(upload));
    try {
      await driver.write(`${folderOf(upload)}/${chunk.name}`, bytes);
    } catch (error) {
      if (flow.failure) throw flow.failure.error;
      if (!failedAs('not-found', error)) throw error;
    }
    if (!(await rows.noteChunk(this.components.db, upload, chunk.name, flow.bytes)))
      throw noSuchUpload(name);
  }

  async removeChunk(uid: string, name: string, chunk: string): Promise<void> {
    chunks.checkChunkName(chunk);
    const upload = await this.#use(uid, name, {});
    await (await this.#driverOf(uid)).delete(`${folderOf(upload)}/${chunk}`);
    await rows.forgetChunk(this.components.db, upload, chunk);
  }

  /**
   * Joins the chunks into the destination file. If that fails, the chunks are kept for another try.
   */
  async finish(
    uid: string,
    name: string,
    announced: Announced & { destination: string },
    options: Pick<WriteOptions, 'mtime' | 'check'>,
  ): Promise<Placed> {
    const upload = await this.#use(uid, name, announced);
    const driver = await this.#driverOf(uid);
    const all = await readChunks(driver, upload);
    chunks.demandComplete(all, upload.total);
    async function* content() {
      for (const it of all)
        yield* (await driver.read(`${folderOf(upload)}/${it.name}`)) as AsyncIterable<Buffer>;
    }
    const terms = { ...options, size: chunks.sizeOf(all), subject: upload.id };
    const placed = await this.components.files.write(announced.destination, content(), terms);
    await this.#remove(upload);
    return placed;
  }

  async cancel(uid: string, name: string): Promise<void> {
    await this.#remove(await this.#use(uid, name, {}));
  }

  /**
   * Removes idle uploads, and folders that a crash has left without a row. Returns the number of
   * folders removed.
   */
  async removeIdle(): Promise<number> {
    const { db, dataFolder } = this.components;
    await recover(this.components);
    await rows.deleteIdleUploads(db);
    let removed = 0;
    for (const uid of await dataFolder.usersWith(FOLDER)) {
      const driver = await this.#driverOf(uid);
      // List the folders before reading the rows. A row is created before its folder, so a new
      // upload cannot look abandoned.
      const found = await contentOf({ driver, path: FOLDER });
      const live = new Set((await this.list(uid)).map(({ id }) => id));
      for (const { name: id } of found.filter((it) => UUID.test(it.name) && !live.has(it.name))) {
        await driver.delete(folderOf({ id })).catch(unlessGone);
        removed += 1;
      }
    }
    return removed;
  }

  async #use(uid: string, name: string, announced: Announced): Promise<rows.Upload> {
    const touch = () => rows.touchUpload(this.components.db, uid, name, announced);
    let upload = await touch();
    if (upload?.isFinishing) upload = await recover(this.components).then(touch);
    if (!upload) throw noSuchUpload(name);
    if (upload.isFinishing) throw new BusyError();
    return upload;
  }

  async #remove(upload: rows.Upload): Promise<void> {
    await rows.deleteUpload(this.components.db, upload);
    await (await this.#driverOf(upload.uid)).delete(folderOf(upload)).catch(unlessGone);
  }

  /** The bytes that the quota leaves for one more chunk. Throws if the whole file cannot fit. */
  async #roomFor(upload: rows.NewUpload, chunk = ''): Promise<number> {
    const { db, mounts, storages } = this.components;
    const { mount, path } = await mounts.locate(upload.destination ?? `/${upload.uid}/files`);
    const staged = await rows.readStaged(db, upload, chunk);
    if (staged.chunks >= chunks.MAX_CHUNKS)
      throw new InvalidInputError(`an upload has at most ${chunks.MAX_CHUNKS} chunks`);
    const replaced =
      path === '' ? undefined : await findByPath(db, (await storages.at(mount)).id, path);
    const room = (await roomOn(db, mount)) + (replaced?.size ?? 0);
    if ((upload.total ?? 0) > room) throw new QuotaError(room);
    return Math.max(0, room - staged.bytes);
  }

  async #driverOf(uid: string): Promise<Driver> {
    const { dataFolder, drivers } = this.components;
    const mismatch = await dataFolder.mismatch();
    if (mismatch) throw new StorageError('unavailable', mismatch);
    return drivers.of({ backend: 'local', options: { datadir: dataFolder.of(uid) } });
  }
}

const folderOf = ({ id }: { id: string }) => `${FOLDER}/${id}`;

async function readChunks(driver: Driver, upload: rows.Upload): Promise<chunks.Chunk[]> {
  const found = (await contentOf({ driver, path: folderOf(upload) }).catch(unlessGone)) ?? [];
  return chunks.inOrder(found.filter(isEntry).filter(({ name }) => chunks.isChunkName(name)));
}

function unlessGone(error: unknown): undefined {
  if (!failedAs('not-found', error)) throw error;
}

function noSuchUpload(name: string): NotFoundError {
  return new NotFoundError(
    `there is no upload ${quote(name)}; it was finished or cancelled, or idle for 24 hours`,
  );
}
