// Snapshots of what other programs are written against. CONTRIBUTING.md says when they may change.
import { readFileSync } from 'node:fs';
import { createProgram } from '../../src/program.js';
import { packagePath } from '../../src/core/package.js';
import { createSite } from '../support/web.js';
import { describeDeclarations } from './declarations.js';

test('the exports and their types', () => {
  const { exports } = JSON.parse(readFileSync(packagePath('package.json'), 'utf8'));
  const entries = Object.entries(exports)
    .filter(([, { types }]) => types)
    .map(([path, { types }]) => [path.replace('.', 'nightshift'), packagePath(types)]);
  const isOurs = (file) => file.startsWith(packagePath('dist')) && !file.includes('/generated/');
  expect(describeDeclarations(Object.fromEntries(entries), isOurs)).toMatchSnapshot();
});

test('the commands, with their arguments and flags', () => {
  const lines = createProgram().commands.flatMap((it) => [
    [it.name(), ...it.aliases(), it.usage()].join(' '),
    ...it.options.map(({ flags, mandatory }) => `  ${flags}${mandatory ? ' (required)' : ''}`),
  ]);
  expect(lines.join('\n')).toMatchSnapshot();
});

test('the OpenAPI document, without its prose', async () => {
  const { body } = await (await createSite()).callWith({})('GET', '/openapi.json');
  const withoutProse = (key, value) =>
    ['description', 'summary'].includes(key) && typeof value === 'string' ? undefined : value;
  const line = (name, part) => `${name} ${JSON.stringify(part, withoutProse).replaceAll('"', '')}`;
  const operations = Object.entries(body.paths).flatMap(([path, item]) =>
    Object.entries(item).flatMap(
      ([method, { parameters = [], requestBody, responses, ...rest }]) => [
        line(`${method.toUpperCase()} ${path}`, rest),
        ...parameters.map((it) => line('  takes', it)),
        ...(requestBody ? [line('  body', requestBody)] : []),
        ...Object.entries(responses).map(([status, it]) => line(`  ${status}`, it)),
      ],
    ),
  );
  const components = Object.values(body.components).flatMap((kind) =>
    Object.entries(kind).map(([name, it]) => line(name, it)),
  );
  expect([...operations, ...components].join('\n')).toMatchSnapshot();
});
