// Writes the configured mounts as a mount.json that mounts:import reads back.
import type { Drivers } from '../drivers.js';
import { toSpec } from './draft.js';
import type { StoredRule } from './rule.js';

type Tree = Map<string, Map<string, Map<string, unknown>>>;

export async function exportMounts(
  { backends, vault }: Drivers,
  rules: StoredRule[],
  { credentials = false } = {},
): Promise<unknown> {
  const tree: Tree = new Map();
  for (const rule of rules) {
    const [section, name] = rule.scope === 'all' ? ['user', 'all'] : [rule.scope, rule.subject];
    const [phpClass] = backends.find(rule.backend)?.classes ?? [];
    const { options, readOnly, excludes, scanInterval, literal } = { ...rule, ...toSpec(rule) };
    branch(branch(tree, section), name).set(rule.mountPoint, {
      class: phpClass === undefined ? rule.backend : `\\OC\\Files\\Storage\\${phpClass}`,
      options: { ...options, ...(credentials && (await vault.unseal(rule.sealed))) },
      priority: rule.priority,
      mountOptions: {
        readonly: readOnly,
        ...(excludes.length > 0 && { exclude: excludes }),
        ...(scanInterval && { scan_interval: scanInterval }),
        ...(rule.trash !== 'storage' && { trash: rule.trash }),
        ...(literal && { literal }),
      },
    });
  }
  return toObjects(tree);
}

// Uses Maps and not plain objects, because a group may be called "constructor".
function branch<Leaf>(tree: Map<string, Map<string, Leaf>>, name: string): Map<string, Leaf> {
  const found = tree.get(name) ?? new Map<string, Leaf>();
  tree.set(name, found);
  return found;
}

function toObjects(value: unknown): unknown {
  if (!(value instanceof Map)) return value;
  return Object.fromEntries([...value].map(([name, it]) => [name, toObjects(it)]));
}
