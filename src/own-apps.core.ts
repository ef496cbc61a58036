// What nightshift-core has in place of own-apps.ts.
import { InvalidInputError } from './core/errors.js';
import { housekeeping } from './jobs/housekeeping.js';
import { setup } from './jobs/setup/app.js';
import type { App } from './server/app.js';

const NO_FILES =
  'nightshift-core has no file service; leave out "files: true", or install the package nightshift instead';

export function loadOwnApps({ files }: { files: boolean }): Promise<App[]> {
  return files
    ? Promise.reject(new InvalidInputError(NO_FILES))
    : Promise.resolve([housekeeping, setup]);
}
