// The storages that mounts lead to: one row and one index for each place, and a driver to reach it.
import type { DataFolder } from '../accounts/data-folder.js';
import type { Database } from '../db/database.js';
import { onlyRow } from '../db/sql.js';
import { StorageError, type Driver } from '../storage/driver.js';
import { readOnly } from '../storage/read-only.js';
import type { Drivers } from './drivers.js';
import { FOLDER_MIME } from './index/rows.js';
import { HOME_BACKEND, keyOf, type Place } from './place.js';

export interface Storage extends Place {
  id: number;
}

// In SQL, like the rest of this file: every scan and every command on files starts here, and Prisma is slow to load.
const CREATE = `
  WITH created AS (
    INSERT INTO nightshift.storages (key, backend, options, owner) VALUES ($1, $2, $3, $4)
    ON CONFLICT (key) DO NOTHING RETURNING id
  )
  INSERT INTO nightshift.files (storage_id, name, path, type, mime, size, version)
  SELECT id, '', '', 'directory', '${FOLDER_MIME}', 0, '' FROM created`;

export class Storages {
  constructor(
    private readonly db: Database,
    private readonly drivers: Drivers,
    private readonly dataFolder: DataFolder,
  ) {}

  /** The storage of a place, which gets its row and the root of its index on first use. */
  async at({ backend, options }: Place): Promise<Storage> {
    const key = keyOf({ backend, options });
    const find = () =>
      this.db.query<{ id: number }>('SELECT id FROM nightshift.storages WHERE key = $1', [key]);
    const [known] = (await find()).rows;
    if (known) return { id: known.id, backend, options };
    const owner = backend === HOME_BACKEND ? options.uid : null;
    await this.db.query(CREATE, [key, backend, options, owner]);
    return { id: onlyRow(await find()).id, backend, options };
  }

  async byId(id: number): Promise<Storage | undefined> {
    const { rows } = await this.db.query<Storage>(
      'SELECT id, backend, options FROM nightshift.storages WHERE id = $1',
      [id],
    );
    return rows[0];
  }

  async forReading(place: Place): Promise<Driver> {
    return readOnly(await this.forWriting(place));
  }

  /** The caller must have checked that a writable mount leads to this place. */
  async forWriting(place: Place): Promise<Driver> {
    if (place.backend !== HOME_BACKEND) return this.drivers.of(place);
    const mismatch = await this.dataFolder.mismatch();
    if (mismatch) throw new StorageError('unavailable', mismatch);
    const datadir = this.dataFolder.filesOf(place.options.uid ?? '');
    return this.drivers.of({ backend: 'local', options: { datadir } });
  }
}
