import { readFileSync } from 'node:fs';
import { extractTemplate } from '../../../src/cli/translation/extract.js';
import { pluralKey } from '../../../src/core/l10n/translator.js';
import { packagePath } from '../../../src/core/package.js';

// A call that has only moved is no reason to extract again.
const withoutPlaces = (template) => template.replace(/^#: .*\n/gm, '');

test('the template has every text of the source, and German has each of them', () => {
  const { path, content, messages, warnings } = extractTemplate(packagePath('.'));
  expect(warnings).toEqual([]);
  expect(withoutPlaces(readFileSync(path, 'utf8'))).toBe(withoutPlaces(content));

  const { translations } = JSON.parse(readFileSync(packagePath('l10n/de.json'), 'utf8'));
  const keys = messages.map((it) => (it.plural ? pluralKey(it.singular, it.plural) : it.singular));
  expect(Object.keys(translations).sort()).toEqual(keys.sort());
});
