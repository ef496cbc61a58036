// Drive's change feed. It covers the whole account, so a scan ignores the ids that are not in its
// index.
import { z } from 'zod';
import { failedAs, type ChangeFeed, type ChangePage } from '../driver.js';
import { StaleTokenError, type DriveApi } from './api.js';

const QUERY = {
  fields: 'nextPageToken,newStartPageToken,changes(fileId,file(parents))',
  includeRemoved: 'true',
  pageSize: '1000',
};

const token = z.string().min(1);
const start = z.object({ startPageToken: token });
// A change to a shared drive itself has no file id, and a removal has no file.
const changes = z.array(
  z.object({
    fileId: z.string().optional(),
    file: z.object({ parents: z.array(z.string()).optional() }).optional(),
  }),
);
const page = z.union([
  z.object({ changes, nextPageToken: token }),
  z.object({ changes, newStartPageToken: token }),
]);

export class DriveFeed implements ChangeFeed {
  constructor(private readonly api: DriveApi) {}

  async latest(): Promise<string> {
    return (await this.api.get('changes/startPageToken', {}, start)).startPageToken;
  }

  async *since(from: string): AsyncGenerator<ChangePage | 'reset'> {
    try {
      for (let cursor = from, more = true; more;) {
        const found = await this.api.get('changes', { ...QUERY, pageToken: cursor }, page);
        more = 'nextPageToken' in found;
        cursor = 'nextPageToken' in found ? found.nextPageToken : found.newStartPageToken;
        yield {
          items: found.changes.flatMap(({ fileId }) => fileId ?? []),
          folders: found.changes.flatMap(({ file }) => file?.parents ?? []),
          cursor,
        };
      }
    } catch (error) {
      if (!(error instanceof StaleTokenError) && !failedAs('not-found', error)) throw error;
      yield 'reset';
    }
  }
}
