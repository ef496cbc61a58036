// Bundles compiled modules together with their libraries, into code that any other bundler can take.
//
// Such code has no `import.meta`, which CommonJS lacks, and no `require` of anything but its own
// files, which an ES module lacks. It gets Node's modules from `process.getBuiltinModule`.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { join, relative } from 'node:path';
import { build } from 'rolldown';
import { compiled, manifest, root } from './checkout.js';

/** These have native code or files of their own, or are large and serve only the file service. */
const NEVER_BUNDLED =
  /^(jiti|tsx|@prisma\/client|@aws-sdk\/client-s3|ssh2-sftp-client|basic-ftp|undici|webdav|exifr|music-metadata|strtok3)(\/|$)/;

/** What libraries try to load and can do without, and parts of them that Nightshift never calls. */
const ABSENT =
  /^(pg-native|pg-cloudflare|msgpackr-extract|supports-color|redis|bullmq-otel|thread-stream)$/;

/** Files of libraries that start other files by their paths. Nightshift uses neither. */
const EMPTIED = /[\\/](pino[\\/]lib[\\/]transport|bullmq[\\/].*[\\/]child-processor)\.js$/;

const LAZY_REQUIRE = /createRequire\(import\.meta\.url\)\(/g;
const REQUIRE_MADE = /^const require = createRequire\(import\.meta\.url\);$/m;

const isOurs = (id) => id.startsWith(join(root, 'build'));
const quoted = JSON.stringify;

/** The module that takes the place of `path` in a build with these variants, such as `core`. */
export function variantOf(path, variants, extension = '.js') {
  const stem = path.slice(0, -extension.length);
  // By the source, because the output of a file that has been deleted stays where it was.
  const source = join(root, 'src', relative(join(root, 'build'), stem));
  const variant = variants.find((it) => existsSync(`${source}.${it}.ts`));
  return variant ? `${stem}.${variant}${extension}` : path;
}

function selfContained({ variants, sharesDriver, installed }) {
  const fromPackage = `require(${quoted(compiled('core/package.portable'))})`;
  const made = {
    builtin: (name) => `module.exports = process.getBuiltinModule(${quoted(name)});`,
    absent: (name) =>
      `throw Object.assign(new Error(${quoted(`Cannot find module '${name}'`)}), { code: 'MODULE_NOT_FOUND' });`,
    installed: (name) => `module.exports = ${fromPackage}.requireInstalled(${quoted(name)});`,
    // Outside a bundle, an app and its handlers' transactions share the driver and its type parsers.
    driver: () =>
      `const own = ${fromPackage}; module.exports = own.isBundled() ? require('pg') : own.requireInstalled('pg');`,
  };
  const make = (kind, name) => `\0${kind}:${name}.cjs`;
  return {
    name: 'self-contained',
    async resolveId(id, importer, options) {
      if (importer === undefined) return null;
      if (isBuiltin(id)) return make('builtin', id.replace(/^(node:)?/, 'node:'));
      if (ABSENT.test(id)) return make('absent', id);
      if (NEVER_BUNDLED.test(id)) {
        // Prisma has each of its modules in both forms, and Jest can require only this one.
        const name = id.replace(/\.mjs$/, '.js');
        installed.add(NEVER_BUNDLED.exec(id)[1]);
        return make('installed', name);
      }
      if (id === 'pg') {
        const isWanted = sharesDriver && !importer.startsWith('\0driver');
        return isWanted ? make('driver', id) : join(root, 'node_modules/pg/lib/index.js');
      }
      if (!isOurs(importer) || !id.startsWith('.')) return null;
      const found = await this.resolve(id, importer, { ...options, skipSelf: true });
      return found && variantOf(found.id, variants);
    },
    load(id) {
      if (EMPTIED.test(id)) return 'module.exports = {};';
      const [, kind, name] = /^\0(\w+):(.*)\.cjs$/.exec(id) ?? [];
      return Object.hasOwn(made, kind) ? made[kind](name) : null;
    },
    transform(code, id) {
      if (!isOurs(id)) return null;
      const changed = code.replace(REQUIRE_MADE, '').replace(LAZY_REQUIRE, 'require(');
      if (changed.replace(/\/\/.*/g, '').includes('import.meta'))
        this.error(`${relative(root, id)} uses import.meta, which a bundle may not have`);
      return changed;
    },
  };
}

/** Gives the modules that went in, and the packages that the result loads from node_modules. */
export async function bundleSelfContained({
  input,
  output,
  name = manifest.name,
  variants = [],
  sharesDriver = false,
  define = {},
  plugins = [],
}) {
  const installed = new Set();
  const result = await build({
    input,
    cwd: root,
    // For `node`, the bundler would add imports of Node's modules by itself.
    platform: 'neutral',
    resolve: { conditionNames: ['node', 'default'], mainFields: ['main'] },
    transform: {
      define: { PACKAGE_NAME: quoted(name), PACKAGE_VERSION: quoted(manifest.version), ...define },
    },
    plugins: [
      ...plugins,
      selfContained({ variants: [...variants, 'portable'], sharesDriver, installed }),
    ],
    checks: { eval: false, pluginTimings: false, ineffectiveDynamicImport: false },
    output,
  });
  const modules = result.output.flatMap((chunk) => chunk.moduleIds ?? []);
  return { modules, installed: [...installed] };
}

/** The licence of each package that one of these modules is from. */
export function licencesOf(modules) {
  const folders = modules.flatMap(
    (id) => /^.*[\\/]node_modules[\\/](@[^\\/]+[\\/])?[^\\/]+/.exec(id)?.[0] ?? [],
  );
  return [...new Set(folders)].sort().map((folder) => {
    const { name, version, license } = JSON.parse(readFileSync(join(folder, 'package.json')));
    const file = readdirSync(folder).find((it) => /^licen[cs]e/i.test(it));
    return `# ${name} ${version}\n\n${file ? readFileSync(join(folder, file), 'utf8') : license}\n`;
  });
}
