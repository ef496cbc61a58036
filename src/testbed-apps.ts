// The built-in apps of a testbed. Apps can extend the file service there, but none of its jobs run.
import { registerFoundation } from './files/registrations.js';
import type { App } from './server/app.js';

export const testbedApps: App[] = [{ id: 'nightshift-files', register: registerFoundation }];
