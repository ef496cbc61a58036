// The events that a scan emits for apps, in the scope `scanner`.
import type { EntryType } from '../../storage/driver.js';
import type { ScanReport } from './report.js';

interface OfScan {
  /** The id of the scan's job. */
  scanId: string;
  /** What is scanned, as one of the users who have it sees it: /USER/files/... */
  path: string;
}

interface OfFile extends OfScan {
  fileid: number;
  type: EntryType;
}

/** The one argument of each event. In those about a file or folder, `path` is its own. */
export interface ScanEvents {
  started: OfScan;
  added: OfFile;
  updated: OfFile;
  moved: OfFile & { from: string };
  /** When a folder is removed, there are no events for its content. */
  removed: OfFile;
  finished: OfScan & { report: ScanReport };
  failed: OfScan & { message: string };
}

export const SCANNER = 'scanner';

/** A change to the index. Its paths are within the storage. */
export interface Change {
  event: 'added' | 'updated' | 'moved' | 'removed';
  id: number;
  path: string;
  type: EntryType;
  from?: string;
}
