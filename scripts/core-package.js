// Writes the files of nightshift-core: the library with no file service, Prisma, embedded database or program.
//
// A module `NAME.core.ts` takes the place of `NAME.ts` in it.
import { copyFileSync, mkdirSync, writeFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { LIBRARY_ENTRIES, manifest, root } from './checkout.js';
import { copyDeclarations } from './declarations.js';
import { writePortable } from './portable.js';

const NAME = 'nightshift-core';
const LEFT_OUT =
  /^(files|storage|jobs\/files|cli|db\/generated(?!\/(delivery-)?migrations\b)|db\/embedded(?!\/use\b))\//;

/** An entry point loses the statements that take something from the file service. */
const FILE_SERVICE = /^(import|export) [^;]*'\.\/(files|storage)\/[^;]*;\n/gm;
const OPTIONS = {
  name: NAME,
  variants: ['core'],
  adapt: (text) => text.replace(FILE_SERVICE, ''),
  more: ['child'],
};

const README = `# ${NAME}

Background jobs on PostgreSQL, for an app that runs its own workers. This is \`nightshift\` without its
file service, Prisma client, embedded database and program, so it needs a \`DATABASE_URL\`.

The manual is in the package \`nightshift\`. Its page \`docs/production/bundling.md\` compares the two.
`;

export async function writeCore(folder) {
  const { modules, installed, typed } = await writePortable(folder, OPTIONS);
  const ours = modules.map((id) => relative(join(root, 'build'), id).replaceAll('\\', '/'));
  const strays = [...ours, ...typed.modules].filter((name) => LEFT_OUT.test(name));
  if (strays.length > 0) throw new Error(`${NAME} must not need ${strays.slice(0, 5).join(', ')}`);

  copyDeclarations(join(folder, 'dist'), OPTIONS);
  mkdirSync(join(folder, 'dist/cli'));
  writeFileSync(join(folder, 'dist/cli/child.js'), "import '../portable/child.cjs';\n");
  copyFileSync(join(root, 'LICENSE'), join(folder, 'LICENSE'));
  writeFileSync(join(folder, 'README.md'), README);
  const needed = ['pg', '@types/pg', ...installed, ...typed.packages];
  writeFileSync(join(folder, 'package.json'), JSON.stringify(manifestWith(needed), null, 2));
}

function manifestWith(needed) {
  const { version, license, type, engines, types, typesVersions, dependencies } = manifest;
  const unknown = needed.find((name) => !dependencies[name]);
  if (unknown) throw new Error(`${NAME} needs ${unknown}, which is no dependency in package.json`);
  const exports = { ...manifest.exports };
  // Node too gets the portable build, which is the only one here.
  for (const name of LIBRARY_ENTRIES) {
    const path = name === 'index' ? '.' : `./${name}`;
    const { require: cjs, types: esm } = exports[path];
    exports[path] = { types: { require: cjs.types, default: esm }, default: cjs.default };
  }
  return {
    name: NAME,
    version,
    description: 'Background jobs on PostgreSQL, for an app that runs its own workers',
    license,
    type,
    engines,
    types,
    typesVersions,
    exports,
    dependencies: Object.fromEntries(
      Object.entries(dependencies).filter(([name]) => needed.includes(name)),
    ),
  };
}
