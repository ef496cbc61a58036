// Made-up migrations, in the form in which the build embeds the real ones.
import { createHash } from 'node:crypto';

export function migration(name, script) {
  return { name, script, checksum: createHash('sha256').update(script).digest('hex') };
}
