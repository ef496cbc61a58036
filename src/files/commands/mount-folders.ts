// What `start FOLDER...` does with its folders: mounts each read-only for admin, and has it scanned.
import { realpath } from 'node:fs/promises';
import { basename, resolve } from 'node:path';
import { InvalidInputError } from '../../core/errors.js';
import { findByPath } from '../index/rows.js';
import { scanJob } from '../jobs.js';
import type { Mount } from '../mounts/rule.js';
import { markRequested } from '../scan/targets.js';
import { formatUserPath } from '../user-path.js';
import type { Server } from '../../server/server.js';
import { isReserved } from '../../storage/paths.js';

export interface MountedFolder {
  mountPoint: string;
  folder: string;
  scanJobId: string;
}

const ADMIN = 'admin';

/** Creates the user admin on first use. Changes nothing unless every folder can be read. */
export async function mountFolders(server: Server, folders: string[]): Promise<MountedFolder[]> {
  const distinct = new Map<string, string>();
  for (const given of folders) {
    const folder = await checkFolder(server, given);
    const real = await realpath(folder);
    if (!distinct.has(real)) distinct.set(real, folder);
  }
  await server.users.ensure(ADMIN, { admin: true });
  const mounted: MountedFolder[] = [];
  for (const [real, folder] of distinct) {
    const mount = (await findMount(server, real)) ?? (await addMount(server, folder));
    mounted.push({ mountPoint: mount.mountPoint, folder, scanJobId: await addScan(server, mount) });
  }
  return mounted;
}

async function checkFolder({ mounts, config }: Server, given: string): Promise<string> {
  if (given === '') throw new InvalidInputError('the name of a folder cannot be empty');
  const datadir = resolve(given);
  const refuse = (why: string) => new InvalidInputError(`cannot mount ${given}: ${why}`);
  const fault = await mounts.faultOf({ backend: 'local', options: { datadir } });
  if (fault) throw refuse(fault);
  const real = await realpath(datadir);
  const ours = { NIGHTSHIFT_HOME: config.home, NIGHTSHIFT_DATA: config.data };
  for (const [name, place] of Object.entries(ours)) {
    if (real === (await realpath(place).catch(() => place)))
      throw refuse(`it is ${name}, where Nightshift writes its own files`);
  }
  return datadir;
}

async function findMount({ mounts }: Server, real: string): Promise<Mount | undefined> {
  for (const mount of (await mounts.viewOf(ADMIN)).external) {
    const { datadir } = mount.options;
    if (!mount.readOnly || datadir === undefined) continue;
    if ((await realpath(datadir).catch(() => datadir)) === real) return mount;
  }
  return undefined;
}

async function addMount(server: Server, folder: string): Promise<Omit<Mount, 'uid'>> {
  const view = await server.mounts.viewOf(ADMIN);
  const home = await server.storages.at(view.home);
  const base = basename(folder) === '' || isReserved(basename(folder)) ? 'root' : basename(folder);
  for (let number = 1; ; number++) {
    const name = number === 1 ? base : `${base} (${number})`;
    const mountPoint = formatUserPath({ uid: view.uid, path: name });
    if (view.mounts.some((mount) => mount.mountPoint === mountPoint)) continue;
    if (await findByPath(server.db, home.id, name)) continue;
    return server.mounts.add({ mountPoint, folder, readOnly: true, literal: true });
  }
}

async function addScan(server: Server, mount: Omit<Mount, 'uid'>): Promise<string> {
  const { id: storage } = await server.storages.at(mount);
  // Record the request, so that the schedule does not add a second scan.
  await markRequested(server.db, storage);
  return (await server.jobs.add(scanJob, { storage, mountPoint: mount.mountPoint })).id;
}
