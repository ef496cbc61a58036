// Gives the server the file service's components, and other apps the calls that extend them.
import type { Listener } from '../core/emitter.js';
import { InvalidInputError, quote } from '../core/errors.js';
import { doubtsAboutDuration } from '../definitions/doubts.js';
import type { AppRegistry } from '../server/app.js';
import { checkOptions, isFunction, optional } from '../server/platform/options.js';
import type { Server } from '../server/server.js';
import { Backends } from '../storage/backends.js';
import { errorResponse } from './api/errors.js';
import './declarations.js';
import { Drivers } from './drivers.js';
import { Extensions, type Registered } from './extensions.js';
import { capabilityOf, checkFileAction, type RegisteredAction } from './file-action.js';
import { Files } from './files.js';
import { Metadata } from './metadata/metadata.js';
import { EVERY_FILE, isMimeList } from './metadata/provider.js';
import { Providers, SCOPE } from './metadata/providers.js';
import { Mounts } from './mounts/mounts.js';
import { OwnIntents } from './own-intents.js';
import { removeMountsOfUser } from './remove-user.js';
import { scanInterval } from './scan/interval.js';
import { Storages } from './storages.js';
import { countNewlyDue } from './trash/expire.js';
import { trashRetention } from './trash/retention.js';
import { trashSize } from './trash/space.js';
import { Trash } from './trash/trash.js';
import { Uploads } from './uploads/uploads.js';

/** Registers the parts that other apps build on. A testbed loads only these. */
export function registerFoundation(app: AppRegistry): void {
  registerStorage(app);
  const extensions = registerFiles(app);
  registerMetadata(app, extensions);
  registerFileActions(app);
  app.setting(scanInterval);
  app.setting({ ...trashRetention, deletes: countNewlyDue });
  app.setting(trashSize);
  app.listen('users', 'removing', removeMountsOfUser);
  app.capability({ dav: { chunking: '1.0' }, files: { bigfilechunking: true, undelete: true } });
  app.web({
    errorResponse,
    async sendFile(reply, path, server) {
      const { sendUserFile } = await import('./dav/download.js');
      return sendUserFile(server, reply, path);
    },
  });
}

function registerStorage(app: AppRegistry): void {
  const backends = new Backends();
  app.extend('storageDriver', () => (backend) => backends.registerBackend(backend));
  app.component('storage', () => backends);
  app.component('drivers', ({ db, config, storage }) => new Drivers(db, config, storage));
  app.component('storages', ({ db, drivers, dataFolder }) => new Storages(db, drivers, dataFolder));
  app.component('mounts', ({ db, drivers }) => new Mounts(db, drivers));
}

function registerFiles(app: AppRegistry): Registered<Server> {
  const registered: Registered<Server> = { properties: new Map(), processors: [] };
  app.extend('fileProperty', ({ id }) => (name, get) => {
    if (typeof name !== 'string' || !/^[a-z][a-z\d_]{0,63}$/i.test(name))
      throw new InvalidInputError(
        `app.fileProperty: the name must be such as "pageCount", got ${quote(name)}`,
      );
    const property = `${id}_${name}`;
    if (typeof get !== 'function')
      throw new InvalidInputError(
        `the file property ${property} needs a function, got ${quote(get)}`,
      );
    if (registered.properties.has(property))
      throw new InvalidInputError(`the file property ${property} is already registered`);
    registered.properties.set(property, get);
  });
  app.extend('uploadProcessor', () => (processor) => {
    checkOptions('app.uploadProcessor', processor, {
      mimeTypes: optional(isMimeList),
      process: isFunction,
    });
    registered.processors.push({
      mimeTypes: processor.mimeTypes?.map((it) => it.toLowerCase()) ?? [EVERY_FILE],
      process: (event) => processor.process(event),
    });
  });
  app.component('files', (server) => new Files(server, new Extensions(registered, server)));
  app.component('ownIntents', ({ db, processes }) => new OwnIntents(db, processes));
  app.component('trash', (server) => new Trash(server));
  app.component('uploads', (server) => new Uploads(server));
  return registered;
}

function registerMetadata(app: AppRegistry, extensions: Registered<Server>): void {
  const providers = new Providers((event, listener) => app.listen(SCOPE, event, listener));
  // There is no log yet while apps register.
  const doubts: string[] = [];
  app.extend('metadata', ({ id }) => (provider) => {
    providers.add(id, provider);
    doubts.push(...doubtsAboutDuration(`${id}: app.metadata: "timeout"`, provider.timeout));
  });
  app.listen('apps', 'listening', (added: { app: string; scope: string; listener: Listener }) => {
    if (added.scope === SCOPE) providers.adopt(added.app, added.listener);
  });
  app.component('metadata', (server) => {
    for (const doubt of doubts) server.log.warn(doubt);
    return new Metadata(server, {
      keys: providers.keys,
      subscribers: () => providers.list((event) => server.listeners(SCOPE, event)),
      extend: (files) => new Extensions(extensions, server).extend(files),
    });
  });
}

function registerFileActions(app: AppRegistry): void {
  const actions: RegisteredAction<Server>[] = [];
  app.extend('fileAction', (owner) => (action) => {
    checkFileAction(action);
    if (actions.some((it) => it.app === owner.id && it.action.id === action.id))
      throw new InvalidInputError(
        `the file action ${owner.id}/${action.id} is already registered by the app "${owner.id}"`,
      );
    const registered: RegisteredAction<Server> = { app: owner.id, action };
    actions.push(registered);
    owner.capability((visit) => capabilityOf(registered, visit));
  });
  app.web({
    async routes(web, server) {
      const { addFileOcs } = await import('./api/ocs.js');
      await addFileOcs(web, server, actions);
    },
  });
}
