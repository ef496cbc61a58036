// Names an argument schema, so that a job can remember the one that it was added under.
import { hash } from 'node:crypto';
import { z } from 'zod';
import type { AnyJob } from './job.js';
import { ANY_SCHEMA } from './spec.js';

const ids = new WeakMap<z.ZodType, string>();

/**
 * Equal in every process for the same schema, and different for one that takes other arguments. It
 * cannot see into functions, so it is the same after a change inside a `refine`.
 */
export function schemaIdOf({ schema }: AnyJob): string {
  if (!schema) return ANY_SCHEMA;
  const id = ids.get(schema) ?? hash('sha256', describe(schema), 'base64url').slice(0, 10);
  ids.set(schema, id);
  return id;
}

function describe(schema: z.ZodType): string {
  const described = z.toJSONSchema(schema, {
    io: 'input',
    unrepresentable: 'any',
    // Without descriptions and the like, whose change spoils no job.
    metadata: z.registry(),
    override({
      zodSchema: {
        _zod: { def },
      },
      jsonSchema,
    }) {
      delete jsonSchema.default;
      jsonSchema.zod = [def.type, 'coerce' in def && def.coerce, def.checks?.length ?? 0];
    },
  });
  return JSON.stringify(described);
}
