// The built-in apps of a worker inside an app's process, where the file service is optional.
import { housekeeping } from './jobs/housekeeping.js';
import { setup } from './jobs/setup/app.js';
import type { App } from './server/app.js';

export async function loadOwnApps({ files }: { files: boolean }): Promise<App[]> {
  return files ? (await import('./built-in.js')).builtInApps : [housekeeping, setup];
}
