// Finds an argument that a schema would take and silently leave out, as `z.object` does with unknown keys.
import type { z } from 'zod';

type Path = (string | number)[];

/** The paths of all such arguments in `value`, which the schema accepts. */
export function droppedBy(schema: z.core.$ZodType, value: unknown, path: Path = []): Path[] {
  if (typeof value !== 'object' || value === null) return [];
  const { def } = (schema as z.core.$ZodTypes)._zod;
  const inFields = (schemaOf: (key: string) => z.core.$ZodType | null | undefined) =>
    Object.entries(value).flatMap(([key, field]) => {
      const inner = schemaOf(key);
      return inner ? droppedBy(inner, field, [...path, key]) : [[...path, key]];
    });
  switch (def.type) {
    case 'object':
      return inFields((key) => (Object.hasOwn(def.shape, key) ? def.shape[key] : def.catchall));
    case 'array':
      return inFields(() => def.element);
    case 'tuple':
      return inFields((index) => def.items[Number(index)] ?? def.rest);
    case 'record':
      return inFields(() => def.valueType);
    case 'union': {
      const chosen = def.options.find((it) => (it as z.ZodType).safeParse(value).success);
      return chosen ? droppedBy(chosen, value, path) : [];
    }
    case 'intersection': {
      const isWithin = (inner: Path, outer: Path) => outer.every((key, at) => key === inner[at]);
      const [left, right] = [droppedBy(def.left, value, path), droppedBy(def.right, value, path)];
      const byBoth = (some: Path[], others: Path[]) =>
        some.filter((it) => others.some((other) => isWithin(it, other)));
      return [...byBoth(left, right), ...byBoth(right, left)];
    }
    case 'lazy':
      return droppedBy(def.getter(), value, path);
    // What a transform or a preprocessor does with a value is its author's choice.
    case 'pipe':
      return droppedBy(def.in, value, path);
    default:
      return 'innerType' in def ? droppedBy(def.innerType, value, path) : [];
  }
}
