// Mounts and backends as they may be shown: with no credential.
import type { StorageBackend } from '../../storage/backend.js';
import { joinPath } from '../../storage/paths.js';
import type { Place } from '../place.js';
import type { StoredRule } from './rule.js';

/** Enough for a person to recognise the place. */
export function addressOf({ backend, options }: Place): string {
  const { datadir, host, hostname, url, account, bucket, container, share, root } = options;
  const parts = [datadir, host ?? hostname ?? url ?? account, bucket ?? container ?? share, root];
  const join = (path: string, part = '') => joinPath(path, path ? part.replace(/^\//, '') : part);
  return parts.reduce(join, '') || backend;
}

export function describeRule(rule: StoredRule) {
  const { id, mountPoint, backend, scope, subject, priority, readOnly, excludes } = rule;
  return {
    id,
    mountPoint,
    backend,
    folder: rule.options.datadir,
    address: addressOf(rule),
    scope,
    subject: subject || null,
    priority,
    readOnly,
    excludes,
    scanInterval: rule.scanInterval,
    trash: rule.trash,
  };
}

export function describeBackend({ id, name = id, options }: StorageBackend) {
  return {
    id,
    name,
    options: Object.entries(options).map(([option, spec]) => ({
      name: option,
      description: spec.description,
      type: spec.type ?? 'text',
      role: spec.role ?? 'place',
      required: spec.required ?? false,
      default: spec.default ?? null,
    })),
  };
}
