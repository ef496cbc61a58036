// The manual's page on setup checks, as HTML. It knows only the Markdown which that page uses.
import { shippedText } from '../core/shipped.js';

export const MANUAL = {
  file: 'docs/setup-checks.md',
  path: '/docs/setup-checks',
  stylePath: '/docs/style',
};

export const MANUAL_STYLE = `
:root { color-scheme: light dark; font: 1rem/1.6 system-ui, sans-serif; }
main { max-width: 48rem; margin: 0 auto; padding: 1rem 1rem 60vh; }
h2, h3 { margin-top: 2em; scroll-margin-top: 1rem; }
:target { padding-left: 0.5rem; border-left: 0.25rem solid; }
code { font: 0.9em ui-monospace, monospace; overflow-wrap: break-word; }
pre { padding: 0.75rem; background: #8882; white-space: pre-wrap; }
table { border-collapse: collapse; }
th, td { padding: 0.3rem 1rem 0.3rem 0; border-bottom: 1px solid #8886; text-align: left; vertical-align: top; }
`;

export function renderManual(): string {
  const source = escape(shippedText(MANUAL.file).replaceAll('\r\n', '\n'));
  const blocks = source.match(/^```[^]*?^```|^.+(?:\n.+)*/gm) ?? [];
  return `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Setup checks · Nightshift</title>
<link rel="stylesheet" href="${MANUAL.stylePath}">
<main>
${blocks.map(renderBlock).join('\n')}
</main>
</html>`;
}

function renderBlock(block: string): string {
  if (block.startsWith('```'))
    return `<pre><code>${block.split('\n').slice(1, -1).join('\n')}</code></pre>`;
  const [, marks, title = ''] = /^(#+) (.*)/.exec(block) ?? [];
  if (marks) {
    const anchor = (title.toLowerCase().match(/\w+/g) ?? []).join('-');
    return `<h${marks.length} id="${anchor}">${renderText(title)}</h${marks.length}>`;
  }
  if (!block.startsWith('|')) return `<p>${renderText(block)}</p>`;
  const [head = '', , ...rows] = block.split('\n');
  return `<table>${renderRow('th', head)}${rows.map((row) => renderRow('td', row)).join('')}</table>`;
}

function renderRow(tag: string, row: string): string {
  const cells = row.split('|').slice(1, -1);
  return `<tr>${cells.map((cell) => `<${tag}>${renderText(cell.trim())}</${tag}>`).join('')}</tr>`;
}

// The manual's other pages are not served, so a link to one of them becomes its name.
function renderText(text: string): string {
  return text
    .replace(/`([^`]+)`/g, '<code>$1</code>')
    .replace(/\[([^\]]+)\]\(([^)]+)\)/g, (_, label: string, target: string) =>
      target.startsWith('#')
        ? `<a href="${target}">${label}</a>`
        : `${label} (<code>docs/${target}</code>)`,
    );
}

function escape(text: string): string {
  return text.replace(/[&<>"]/g, (character) => `&#${character.charCodeAt(0)};`);
}
