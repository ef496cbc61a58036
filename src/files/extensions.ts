// What apps add to files: properties of FileInfo, and processors of uploads.
import type { Content } from '../core/content.js';
import { errorMessage } from '../core/errors.js';
import type { Log } from '../core/log.js';
import type { Process, UploadEvent } from './changes/content.js';
import type { FileInfo } from './file-info.js';
import { matches } from './metadata/provider.js';

export interface Registered<Server> {
  /** By the name that FileInfo gives them: `APPID_name`. */
  properties: Map<string, (file: FileInfo, context: { server: Server }) => unknown>;
  processors: {
    mimeTypes: readonly string[];
    process: (event: UploadEvent & { server: Server }) => Content | Promise<Content>;
  }[];
}

const AT_ONCE = 20;

export class Extensions<Server extends { log: Log }> {
  constructor(
    private readonly registered: Registered<Server>,
    private readonly server: Server,
  ) {}

  /**
   * Adds the apps' properties to each file. A property that throws becomes null, and the listing
   * continues.
   */
  async extend(files: FileInfo[]): Promise<FileInfo[]> {
    const { server } = this;
    const properties = [...this.registered.properties];
    if (properties.length === 0) return files;
    const failures = new Map<string, unknown>();
    async function extendOne(file: FileInfo): Promise<FileInfo> {
      const values: [string, unknown][] = [];
      for (const [name, get] of properties) {
        try {
          values.push([name, JSON.parse(JSON.stringify((await get(file, { server })) ?? null))]);
        } catch (error) {
          failures.set(name, error);
          values.push([name, null]);
        }
      }
      return { ...file, ...Object.fromEntries(values) };
    }
    const extended: FileInfo[] = [];
    while (extended.length < files.length) {
      const next = files.slice(extended.length, extended.length + AT_ONCE);
      extended.push(...(await Promise.all(next.map(extendOne))));
    }
    for (const [name, error] of failures)
      server.log.warn(`the file property ${name} failed: ${errorMessage(error)}`);
    return extended;
  }

  processorsFor(mime: string): Process[] {
    return this.registered.processors
      .filter(({ mimeTypes }) => matches(mimeTypes, mime))
      .map(
        ({ process }) =>
          (event) =>
            process({ ...event, server: this.server }),
      );
  }
}
