// What nightshift-core has in place of testbed-apps.ts.
import type { App } from './server/app.js';

export const testbedApps: App[] = [];
