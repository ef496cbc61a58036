// Every setting of the cluster that the built-in apps bring, with the engine's.
import { builtInApps } from '../../src/built-in.js';
import { loadConfig } from '../../src/core/config.js';
import { createServer } from '../../src/server/load-apps.js';

const server = await createServer({ config: loadConfig({}) }, builtInApps);

export const SETTINGS = server.registry.settings.all;
