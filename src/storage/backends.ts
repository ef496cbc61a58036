// The backends that a server knows: its own, and those of its apps.
import { z } from 'zod';
import { InvalidInputError, quote } from '../core/errors.js';
import { suggest } from '../core/nearest.js';
import type { StorageBackend } from './backend.js';
import { BUILT_IN_BACKENDS } from './built-in.js';
import { foldName } from './options.js';

const CLASS_PREFIX = /^\\*(OC\\+Files|OCA\\+Files_External\\+Lib)\\+Storage\\+/i;

const aFunction = z.custom((value) => typeof value === 'function', 'expected a function');
const shape = z.strictObject({
  // The id "home" is reserved for users' own folders.
  id: z.string().regex(/^(?!home$)[a-z][a-z\d_-]{0,63}$/, 'expected a name such as "my-cloud"'),
  name: z.string().optional(),
  classes: z.array(z.string()).optional(),
  priority: z.int32().optional(),
  personal: z.boolean().optional(),
  options: z.record(
    z.string().regex(/^[a-z]\w*$/i),
    z.strictObject({
      description: z.string(),
      type: z.enum(['text', 'lines', 'exact', 'boolean', 'count', 'duration']).optional(),
      role: z.enum(['place', 'setting', 'secret']).optional(),
      required: z.boolean().optional(),
      default: z.string().optional(),
      aliases: z.array(z.string()).optional(),
    }),
  ),
  obsolete: z.array(z.string()).optional(),
  prepare: aFunction.optional(),
  preload: aFunction.optional(),
  open: aFunction,
});

export class Backends {
  /** @internal */
  readonly all = [...BUILT_IN_BACKENDS];

  registerBackend(backend: StorageBackend): void {
    const [issue] = shape.safeParse(backend).error?.issues ?? [];
    if (issue) {
      const where = issue.path.length > 0 ? `"${issue.path.join('.')}": ` : '';
      throw new InvalidInputError(`app.storageDriver: ${where}${issue.message}`);
    }
    const taken = namesOf(backend).find((name) => this.find(name));
    if (taken !== undefined)
      throw new InvalidInputError(`app.storageDriver: there is already a backend ${quote(taken)}`);
    this.all.push(backend);
  }

  /** @internal By its id, or by a class of `mount.json`. */
  find(name: string): StorageBackend | undefined {
    const wanted = bare(name);
    return this.all.find((backend) => namesOf(backend).some((it) => bare(it) === wanted));
  }

  /** @internal */
  require(name: string): StorageBackend {
    const backend = this.find(name);
    if (backend) return backend;
    const advice = suggest(
      name.replace(CLASS_PREFIX, ''),
      this.all.map(({ id }) => id),
    );
    throw new InvalidInputError(
      `unknown backend ${quote(name)}; ${advice} (an app's backend needs its --app)`,
    );
  }
}

function namesOf({ id, classes = [] }: StorageBackend): string[] {
  return [id, ...classes];
}

function bare(name: string): string {
  return foldName(name.trim().replace(CLASS_PREFIX, ''));
}
