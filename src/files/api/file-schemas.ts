// Files, their metadata and the trash, as the API takes and gives them.
import { z } from 'zod';
import type { FileInfo } from '../file-info.js';
import { TYPES } from '../metadata/values.js';
import type { View } from '../mounts/view.js';
import { parseUserPath } from '../user-path.js';
import { count, text } from '../../http/api/job-schemas.js';

export const path = text(4096).describe('`/USER/files/...`');
const type = z.enum(['file', 'directory']);

// Unknown keys are allowed, because apps add properties of their own.
const file = z.looseObject({
  version: z.literal('1.0'),
  fileid: count.describe('Zero for a folder that only leads to a mount'),
  path: z.string(),
  basename: z.string(),
  type,
  size: z.number().describe('For a folder, the bytes below it on its own storage'),
  mime: z.string(),
  etag: z.string(),
  lastmod: z.number().nullable().describe('Unix seconds'),
  permissions: count.describe('1 read, 2 update, 4 create, 8 delete'),
  hasTrash: z.boolean().describe('False if deleting it would be for good'),
  metadata: z
    .record(z.string(), z.object({ value: z.unknown(), type: z.enum(TYPES), indexed: z.boolean() }))
    .optional(),
});

export function toFile(view: View, info: FileInfo): z.output<typeof file> {
  return { ...info, hasTrash: view.locate(parseUserPath(info.path).path).mount.trash !== 'off' };
}

const next = z.string().nullable().describe('The `after` of the next page, or null on the last');

export const users = z.object({ total: count, users: z.array(z.object({ uid: z.string() })) });

export const listing = z.object({
  file: file.describe('What the path names, with its metadata'),
  children: z.array(file).describe('Mount points first, and then by name'),
  next,
});

export const found = z.object({ files: z.array(file), next });

export const keys = z.object({
  keys: z.array(z.object({ key: z.string(), type: z.enum(TYPES), indexed: z.boolean() })),
});

export const deletion = z.object({
  id: z.string().nullable().describe('Of the trash entry; null if the mount has no trash'),
  path: z.string(),
  size: z.number(),
  partly: z.boolean().describe('Something has stayed: it changed meanwhile, or may not be deleted'),
});

export const trash = z.object({
  total: count,
  retention: z.string().describe('The setting `trashbin_retention_obligation`'),
  size: z.number().describe('The bytes that count towards the limit'),
  limit: z.number().nullable().describe('Above it, space is short'),
  limitedBy: z
    .enum(['user', 'all', 'quota'])
    .nullable()
    .describe("The user's own limit, that for all users, or half of what is left of the quota"),
  entries: z.array(
    z.object({
      id: z.string(),
      path: z.string().describe('Where it was'),
      type,
      size: z.number(),
      deletedAt: z.date(),
      keptUntil: z.date().nullable().describe('However short space is; null is for ever'),
      expiresAt: z.date().nullable().describe('However much space there is; null is never'),
      isLimited: z.boolean().describe('Whether a shortage of space can remove it'),
      due: z.enum(['age', 'space']).nullable().describe('Why the next expiry will remove it'),
      error: z.string().nullable().describe('Why it could not be removed'),
    }),
  ),
});

export const restored = z.object({
  id: z.string(),
  path: z.string().describe('Where it is now'),
  renamed: z.boolean().describe('Its old name was taken'),
});
