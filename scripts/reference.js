// `npm run reference`: writes docs/reference.md from the built code. With --print, it only prints it.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { format } from 'prettier';
import { createProgram } from '../build/program.js';
import { loadConfig } from '../build/core/config.js';
import { createWeb } from '../build/http/web.js';
import { builtInApps } from '../build/built-in.js';
import { createServer } from '../build/server/load-apps.js';
import { BUILT_IN_BACKENDS } from '../build/storage/built-in.js';
import { root } from './checkout.js';

const server = await createServer({ config: loadConfig({}), logTo: 'stderr' }, builtInApps);

const code = (text) => (text === undefined ? '' : `\`${text}\``);
const prose = (text) => text.replace(/[\\<*_$]/g, '\\$&');

function table(head, rows) {
  const line = (cells) => `| ${cells.map((it) => it.replaceAll('|', '\\|')).join(' | ')} |`;
  return [head, head.map(() => '-'), ...rows].map(line).join('\n');
}

function commands() {
  return createProgram().commands.map((it) => {
    const flags = it.options
      .filter(({ long }) => !['--json', '--app'].includes(long))
      .map(({ flags, description }) => `\n  - ${code(flags)}: ${prose(description)}`);
    const usage = `${it.name()}${it.usage().replace('[options]', '')}`;
    return `- **${code(usage)}**: ${prose(it.description())}${flags.join('')}`;
  });
}

async function routes() {
  const web = await createWeb(server, 'everything');
  const { paths } = (await web.inject('/openapi.json')).json();
  await web.close();
  return Object.entries(paths).flatMap(([path, item]) =>
    Object.entries(item).map(([method, it]) => [
      code(`${method.toUpperCase()} ${path}`),
      prose(it.summary),
    ]),
  );
}

function optionsOf({ id, options }) {
  const rows = Object.entries(options).map(
    ([name, { required, default: usual, role, description }]) => [
      code(name),
      required ? 'required' : code(usual),
      `${prose(description)}${role === 'secret' ? ' (secret)' : ''}`,
    ],
  );
  return `### ${id}\n\n${table(['option', 'default', 'meaning'], rows)}`;
}

const page = `# Reference

\`npm run reference\` writes this page from the code.

## Commands

Each also takes \`--json\` and \`--app\`: see [commands](commands.md).

${commands().join('\n')}

## Cluster settings

${table(
  ['key', 'default', 'meaning'],
  server.registry.settings.all.map((it) => [code(it.key), code(it.default), prose(it.description)]),
)}

## Routes

${table(['route', 'does'], await routes())}

## Options of backends

${BUILT_IN_BACKENDS.map(optionsOf).join('\n\n')}
`;

await server.close();

const text = await format(page, { parser: 'markdown' });
if (process.argv.includes('--print')) process.stdout.write(text);
else writeFileSync(join(root, 'docs/reference.md'), text);
