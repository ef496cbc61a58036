// Mounts and backends as the API takes and gives them.
import { z } from 'zod';
import { MOUNT_STATES } from '../mounts/status.js';
import { TRASH_MODES } from '../mounts/trash-mode.js';
import { count, text } from '../../http/api/job-schemas.js';

export const mountStatus = z.object({
  total: count,
  mounts: z.array(
    z.object({
      id: count.nullable().describe("Null for a user's own folder"),
      mountPoint: z.string().describe('As the first of its users has it'),
      backend: z.string(),
      address: z.string().nullable(),
      readOnly: z.boolean(),
      users: count.describe('How many have this storage through this mount'),
      state: z.enum(MOUNT_STATES),
      error: z.string().nullable().describe('Why the last scan could not finish'),
      size: z.number().nullable().describe('Bytes in the index'),
      scannedAt: z.date().nullable().describe('When a scan of all of it last finished'),
      nextScanAt: z.date().nullable(),
      scan: z
        .object({ jobId: z.string(), running: z.boolean(), found: count })
        .nullable()
        .describe('The scan that is running or waiting'),
      errorCount: count.describe('How many paths the last scan reported, up to 1,001'),
      errors: z
        .array(z.object({ path: z.string(), message: z.string() }))
        .describe('The first 100 of them'),
    }),
  ),
});

export const backends = z.object({
  backends: z.array(
    z.object({
      id: z.string(),
      name: z.string(),
      options: z.array(
        z.object({
          name: z.string(),
          description: z.string(),
          type: z.enum(['text', 'lines', 'exact', 'boolean', 'count', 'duration']),
          role: z.enum(['place', 'setting', 'secret']),
          required: z.boolean(),
          default: z.string().nullable(),
        }),
      ),
    }),
  ),
});

export const newMount = z.strictObject({
  mountPoint: text(4096).describe(
    '`/alice/files/NAME`, or `/$user/files/NAME` for a group or all users',
  ),
  backend: text(100).describe('The id of a backend'),
  // Checked by the backend, whose messages never quote a secret.
  options: z
    .record(z.string(), z.unknown())
    .default({})
    .describe("The backend's options; secret ones are never given back"),
  group: text(255).optional().describe('For the members of this group only'),
  readOnly: z.boolean().optional().describe('Never write to it'),
  priority: z.int().optional().describe('The highest wins at one mount point'),
  excludes: z.array(z.string()).optional().describe('Patterns, as in .gitignore'),
  scanInterval: text(100).optional().describe('Such as `15m`, or `off`'),
  trash: z.enum(TRASH_MODES).optional().describe('Where deleted files go; `storage` unless given'),
});
