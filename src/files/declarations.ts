// The types of what the file service adds to `server` and to `app`. registrations.ts adds the values.
import type { z } from 'zod';
import type { Content } from '../core/content.js';
import type { Server } from '../server/server.js';
import type { Backends } from '../storage/backends.js';
import type { StorageBackend } from '../storage/backend.js';
import type { UploadEvent } from './changes/content.js';
import type { Drivers } from './drivers.js';
import type { FileAction } from './file-action.js';
import type { FileInfo } from './file-info.js';
import type { Files } from './files.js';
import type { Metadata } from './metadata/metadata.js';
import type { MetadataProvider } from './metadata/provider.js';
import type { Mounts } from './mounts/mounts.js';
import type { OwnIntents } from './own-intents.js';
import type { Storages } from './storages.js';
import type { Trash } from './trash/trash.js';
import type { Uploads } from './uploads/uploads.js';

interface UploadProcessor {
  /** Such as `image/*`. Without it, every file. */
  mimeTypes?: readonly string[];
  /** Gives what is to be stored, which may be `content` itself, or throws to refuse the upload. */
  process: (event: UploadEvent & { server: Server }) => Content | Promise<Content>;
}

declare module '../server/server.js' {
  interface Server {
    /** Users' files: listing, reading and changing them. */
    readonly files: Files;
    /** The kinds of storage that can be mounted. It is built before any storage is reached. */
    readonly storage: Backends;
    readonly metadata: Metadata;
    /** @internal */
    readonly drivers: Drivers;
    /** @internal */
    readonly storages: Storages;
    /** @internal */
    readonly mounts: Mounts;
    /** @internal */
    readonly trash: Trash;
    /** @internal */
    readonly uploads: Uploads;
    /** @internal */
    readonly ownIntents: OwnIntents;
  }
}

declare module '../server/app.js' {
  interface AppRegistry {
    /** Extracts metadata from each file of its types that is new or has changed, or declares keys. */
    metadata(provider: MetadataProvider): void;
    /** Adds a kind of storage that can be mounted. */
    storageDriver(backend: StorageBackend): void;
    /** Adds an entry to the context menu of files. */
    fileAction<Schema extends z.ZodType>(action: FileAction<Server, Schema>): void;
    /** Shows in every FileInfo as `APPID_name`. */
    fileProperty(name: string, get: (file: FileInfo, context: { server: Server }) => unknown): void;
    /** Sees the content of each file that is written, and can change or refuse it. */
    uploadProcessor(processor: UploadProcessor): void;
  }
}
