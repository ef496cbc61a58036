// BullMQ and ioredis, by `require`: to `import` them, Node reads each of their files twice to find its exports.
import { createRequire } from 'node:module';
import { keepingGlobals } from '../core/globals.js';

const require = createRequire(import.meta.url);

// BullMQ loads tslib, which copies each of its helpers into a global.
export const bullmq = keepingGlobals(() => require('bullmq') as typeof import('bullmq'));
export const ioredis = require('ioredis') as typeof import('ioredis');
