// Writes the portable build: the library for bundlers and for Jest, and all the code of nightshift-core.
import { readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { compiled, LIBRARY_ENTRIES, root } from './checkout.js';
import { copyDeclarations } from './declarations.js';
import { bundleSelfContained, licencesOf } from './self-contained.js';

/** What core/shipped.ts gives. */
function shippedTexts() {
  const catalogues = readdirSync(join(root, 'l10n')).filter((name) => name.endsWith('.json'));
  const paths = [
    'dist/scheduler/heartbeat.js',
    'docs/setup-checks.md',
    ...catalogues.map((name) => `l10n/${name}`),
  ];
  return Object.fromEntries(paths.map((path) => [path, readFileSync(join(root, path), 'utf8')]));
}

/**
 * Writes `dist/portable` under `folder`. `adapt` can change the code and the declarations of an
 * entry point, and `more` names modules that are started by their paths.
 */
export async function writePortable(
  folder,
  { name, variants, adapt = (it) => it, more = [] } = {},
) {
  const dir = join(folder, 'dist/portable');
  rmSync(dir, { recursive: true, force: true });
  const entries = LIBRARY_ENTRIES.map(compiled);
  const { modules, installed } = await bundleSelfContained({
    input: Object.fromEntries([...LIBRARY_ENTRIES, ...more].map((it) => [it, compiled(it)])),
    name,
    variants,
    sharesDriver: true,
    define: { SHIPPED_TEXTS: JSON.stringify(shippedTexts()) },
    plugins: [
      { name: 'adapt', transform: (code, id) => (entries.includes(id) ? adapt(code) : null) },
    ],
    output: {
      dir,
      format: 'cjs',
      entryFileNames: '[name].cjs',
      // By this name, core/package.portable.ts knows that it is not in a bundle.
      chunkFileNames: 'nightshift-[name]-[hash].cjs',
      comments: { legal: false, jsdoc: false, annotation: true },
    },
  });
  writeFileSync(join(dir, 'LICENSES.txt'), licencesOf(modules).join('\n'));

  // TypeScript takes these for CommonJS, and lets a CommonJS file import them.
  const typed = copyDeclarations(join(dir, 'types'), { variants, adapt });
  writeFileSync(join(dir, 'types/package.json'), '{ "type": "commonjs" }\n');
  return { modules, installed, typed };
}
