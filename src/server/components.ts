// Builds each part of a server on first use, and closes the built ones in reverse order.
import { types } from 'node:util';
import { NightshiftError } from '../core/errors.js';

export class Components {
  readonly #built = new Map<string, unknown>();
  readonly #building = new Set<string>();
  readonly #announcements: (() => void)[] = [];

  get<Component>(
    name: string,
    build: () => Component,
    announce: (component: Component) => void,
  ): Component {
    if (this.#built.has(name)) return this.#built.get(name) as Component;
    if (this.#building.has(name))
      throw new NightshiftError(
        `${[...this.#building, name].join(' needs ')}: a service cannot depend on itself`,
      );
    this.#building.add(name);
    try {
      const component = build();
      this.#built.set(name, component);
      // If an async build rejects, forget it, so that the next use tries again as it would after a
      // throw.
      if (types.isPromise(component)) component.catch(() => this.#built.delete(name));
      this.#announcements.push(() => announce(component));
      return component;
    } finally {
      this.#building.delete(name);
      // Emit the events only when nothing is being built, because a listener may ask for a
      // component that is still under construction.
      while (this.#building.size === 0 && this.#announcements.length > 0)
        this.#announcements.shift()?.();
    }
  }

  /**
   * Closes the components in reverse order, and `last` after all the others. A failure does not
   * stop the rest.
   */
  async close(last: string, onError: (name: string, error: unknown) => void): Promise<void> {
    const done = new Set<string>();
    const closed = new Set<unknown>();
    for (;;) {
      // Read anew each time, because closing one component can build another.
      const open = [...this.#built.keys()].filter((name) => !done.has(name));
      const name = open.findLast((it) => it !== last) ?? open[0];
      if (name === undefined) return;
      done.add(name);
      try {
        const component: unknown = await this.#built.get(name);
        // A service may simply return another component, which must not be closed twice or too
        // early.
        const borrowed = name !== last && component === this.#built.get(last);
        if (borrowed || closed.has(component) || !isClosable(component)) continue;
        closed.add(component);
        await component.close();
      } catch (error) {
        onError(name, error);
      }
    }
  }
}

function isClosable(value: unknown): value is { close(): unknown } {
  return (
    typeof value === 'object' &&
    value !== null &&
    'close' in value &&
    typeof value.close === 'function'
  );
}
