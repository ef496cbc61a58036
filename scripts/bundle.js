// Joins the compiled modules of build/ into the few files of dist/, which Node loads much sooner.
import { copyFileSync, readdirSync, rmSync } from 'node:fs';
import { isAbsolute, join } from 'node:path';
import { build } from 'rolldown';
import { compiled, root } from './checkout.js';
import { bundleSelfContained } from './self-contained.js';

/** The package's exports, and the files that are started by their paths: the module of each. */
const ENTRIES = {
  index: 'index',
  client: 'client',
  worker: 'worker',
  testing: 'testing',
  'cli/main': 'main',
  'cli/child': 'child',
  'db/embedded/keeper-main': 'db/embedded/keeper-main',
  'server/import-hooks': 'server/import-hooks',
};

/** Modules that are loaded together, with all that they import. */
const LOADS = {
  package: ['index'],
  client: ['client'],
  sdk: ['db/database', 'client/database-port'],
  program: ['program', 'cli/process'],
  server: ['server/load-apps', 'built-in', 'files/registrations'],
  run: ['worker/own-job'],
  scan: ['files/scan/scan', 'files/scan/sharing'],
  engine: ['server/engine'],
  keeper: ['db/embedded/keeper-main'],
};

const SMALL_LOADS = ['client', 'keeper'];

/** What only the package's export `z` needs: zod's lists of exports, and its languages. */
const ZOD_AS_A_WHOLE = /[\\/]zod[\\/](.*[\\/])?((index|external)\.js|locales[\\/](?!en\.js))/;

/** Every command needs these, and finding their files takes longer than all else takes to load. */
const BUNDLED = ['zod', 'commander', 'fastest-levenshtein'];

/** The bundler's own functions, which it imports by this name. */
const BUNDLER_RUNTIME = '@oxc-project/runtime';

// Left alone, the bundler makes a file for each set of `import()`s that share some code, and a
// command opens a hundred. Here, modules that are in the same loads share one.
function nameChunks() {
  let loads;
  return (id, graph) => {
    loads ??= Object.entries(LOADS).map(([name, modules]) => {
      const ids = new Set(modules.map(compiled));
      for (const one of ids) graph.getModuleInfo(one)?.importedIds.forEach((it) => ids.add(it));
      return { name, ids };
    });
    if (graph.getModuleInfo(id).isEntry) return null;
    if (ZOD_AS_A_WHOLE.test(id)) return 'package';
    const names = loads.flatMap(({ name, ids }) => (ids.has(id) ? [name] : []));
    // The commands of the built-in apps, which a process that only imports the package does not need.
    if (names.join() === 'program,server') return 'commands';
    // What the program shares with the large loads is little, and one file is enough for it.
    if (names.includes('program') && names.length > 1)
      return names.some((name) => SMALL_LOADS.includes(name)) ? 'base' : 'common';
    return names.join('-') || null;
  };
}

export async function bundle() {
  const chunks = join(root, 'dist/chunks');
  rmSync(chunks, { recursive: true, force: true });
  await build({
    input: Object.fromEntries(
      Object.entries(ENTRIES).map(([file, name]) => [file, compiled(name)]),
    ),
    platform: 'node',
    external: (id) =>
      !(
        id.startsWith('.') ||
        isAbsolute(id) ||
        id.startsWith(BUNDLER_RUNTIME) ||
        [...BUNDLED, 'string-width'].includes(id)
      ),
    resolve: { alias: { 'string-width': join(root, 'scripts/string-width.js') } },
    preserveEntrySignatures: 'allow-extension',
    output: {
      dir: join(root, 'dist'),
      // One folder deep, as core/package.ts expects to be.
      chunkFileNames: 'chunks/[name]-[hash].js',
      comments: false,
      codeSplitting: {
        includeDependenciesRecursively: false,
        groups: [{ name: nameChunks(), debugName: 'loads' }],
      },
    },
  });
  // The thread is started from this file's text, where it can import nothing.
  await bundleSelfContained({
    input: compiled('scheduler/heartbeat'),
    output: { file: join(root, 'dist/scheduler/heartbeat.js'), format: 'iife', minify: true },
  });
  for (const name of BUNDLED) {
    const folder = join(root, 'node_modules', name);
    const licence = readdirSync(folder).find((file) => file.startsWith('LICENSE'));
    copyFileSync(join(folder, licence), join(chunks, `LICENSE-${name}`));
  }
}
