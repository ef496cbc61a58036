// Loads a library without keeping what it does to the globals, which belong to the host.

/**
 * Takes back the globals that `load` adds, and its changes to how stack traces are written. It must be
 * synchronous, so that no change of the host's own is taken back with them.
 */
export function keepingGlobals<Result>(load: () => Result): Result {
  const names = new Set(Object.keys(globalThis));
  const stacks = ['prepareStackTrace', 'stackTraceLimit'].map((name): [string, unknown] => [
    name,
    Reflect.get(Error, name),
  ]);
  try {
    return load();
  } finally {
    for (const name of Object.keys(globalThis))
      if (!names.has(name)) Reflect.deleteProperty(globalThis, name);
    for (const [name, value] of stacks)
      if (Reflect.get(Error, name) !== value) Reflect.set(Error, name, value);
  }
}
