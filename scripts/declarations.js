// Copies the declarations that the library's entry points lead to, for a build other than dist/ itself.
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { compiled, LIBRARY_ENTRIES, root } from './checkout.js';
import { variantOf } from './self-contained.js';

const SPECIFIER = /(?:\bfrom |\bimport[ (]|\bdeclare module )['"]([^'"]+)['"]/g;
const COMMENT = /\/\*[^]*?\*\//g;

/** Gives the modules that it copied, and the packages that they name. */
export function copyDeclarations(folder, { variants = [], adapt = (text) => text }) {
  const modules = new Set(LIBRARY_ENTRIES);
  const packages = new Set();
  for (const name of modules) {
    const variant = variantOf(compiled(name), variants).slice(compiled(name).length - 3, -3);
    const whole = readFileSync(join(root, `dist/${name}${variant}.d.ts`), 'utf8');
    const text = LIBRARY_ENTRIES.includes(name) ? adapt(whole) : whole;
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, `${name}.d.ts`), text);
    for (const [, specifier] of text.replace(COMMENT, '').matchAll(SPECIFIER)) {
      if (specifier.startsWith('.'))
        modules.add(join(dirname(name), specifier.replace(/\.js$/, '')));
      else if (!specifier.startsWith('node:')) packages.add(/^(@[^/]+\/)?[^/]+/.exec(specifier)[0]);
    }
  }
  return { modules: [...modules], packages: [...packages] };
}
