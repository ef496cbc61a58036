// What commands print: one JSON value for programs, or text and tables for people.
import { createInterface } from 'node:readline/promises';
import stringWidth from 'string-width';
import { InvalidInputError, NightshiftError } from '../core/errors.js';
import { writeAboveStatusLine } from '../core/status-line.js';
import { printable } from '../core/terminal.js';

export type Cell = string | number | boolean | Date | null | undefined;

export class Output {
  /** Whether the command's result has been written to standard output. */
  printed = false;
  readonly #stdout = { write: process.stdout.write.bind(process.stdout) };

  constructor(readonly json: boolean) {}

  /** From now on, what anybody else prints, such as an app's console.log, goes to standard error. */
  reserveStandardOutput(): void {
    process.stdout.write = process.stderr.write.bind(process.stderr);
  }

  /** The command's answer: `value` with --json, and otherwise the lines that `text` gives. */
  result(value: unknown, text: () => string | string[]): void {
    this.printed = true;
    const lines = this.json ? JSON.stringify(value ?? null, null, 2).split('\n') : [text()].flat();
    if (lines.length > 0)
      writeAboveStatusLine(this.#stdout, `${lines.map(printable).join('\n')}\n`);
  }

  /** As `result`, for the content of a file, of which no character may be escaped. */
  file(value: unknown, content: string): void {
    if (this.json) return this.result(value, () => []);
    this.printed = true;
    this.#stdout.write(content);
  }

  /** As `result`, for an array that may be too large to hold in memory. */
  async list(items: AsyncIterable<unknown>, text: () => Promise<string | string[]>): Promise<void> {
    if (!this.json) return text().then((lines) => this.result(null, () => lines));
    let separator = '[';
    for await (const item of items) {
      this.printed = true;
      const lines = JSON.stringify(item, null, 2).split('\n');
      const chunk = `${separator}${lines.map((line) => `\n  ${printable(line)}`).join('')}`;
      await new Promise((resolve) => this.#stdout.write(chunk, resolve));
      separator = ',';
    }
    if (separator === '[') this.result([], () => []);
    else this.#stdout.write('\n]\n');
  }

  /** With --json, the one value of a command that has failed before it could answer. */
  failure(message: string): void {
    if (this.json && !this.printed) this.result({ error: { message } }, () => []);
  }

  /** Waits until a slow reader has taken everything, so that the process can exit. */
  async flush(): Promise<void> {
    await new Promise((resolve) => this.#stdout.write('', resolve));
    await new Promise((resolve) => process.stderr.write('', resolve));
  }

  /** A remark beside the answer. It goes to standard error. */
  note(message: string): void {
    writeAboveStatusLine(process.stderr, `${printable(message)}\n`);
  }

  warn(message: string): void {
    this.note(`warning: ${message}`);
  }

  /** Returns only if the user agrees, or has passed --yes. */
  async confirm(question: string, yes: boolean | undefined): Promise<void> {
    if (!(await this.agrees(question, yes))) throw new NightshiftError('nothing was changed');
  }

  async agrees(question: string, yes: boolean | undefined): Promise<boolean> {
    if (yes) return true;
    if (!process.stdin.isTTY)
      throw new InvalidInputError(`${question} Pass --yes to confirm; nothing was changed`);
    return /^y(es)?$/i.test(await this.ask(`${question} [y/N] `));
  }

  /** Empty if the terminal is closed instead. */
  async ask(question: string): Promise<string> {
    const prompt = createInterface({ input: process.stdin, output: process.stderr });
    const closed = new Promise<string>((resolve) => prompt.once('close', () => resolve('')));
    const answer = await Promise.race([prompt.question(printable(question)), closed]).catch(
      () => '',
    );
    prompt.close();
    return answer.trim();
  }
}

/** The lines of a table with aligned columns. Without `head`, a list of fields. Numbers align right. */
export function table(head: string[] | null, rows: Cell[][]): string[] {
  const texts = [...(head ? [head] : []), ...rows].map((row) =>
    row.map((cell) => printable(formatCell(cell))),
  );
  const widths: number[] = [];
  for (const row of texts)
    row.forEach(
      (text, column) => (widths[column] = Math.max(widths[column] ?? 0, stringWidth(text))),
    );
  const numeric = widths.map(
    (_, column) => head !== null && rows.some((row) => typeof row[column] === 'number'),
  );
  const pad = (text: string, column: number) => {
    const space = ' '.repeat((widths[column] ?? 0) - stringWidth(text));
    return numeric[column] ? space + text : text + space;
  };
  return texts.map((row) => row.map(pad).join('  ').trimEnd());
}

export function shorten(text: string, length: number): string {
  return text.length > length
    ? `${text.slice(0, length - 3).replace(/\p{Surrogate}$/u, '')}...`
    : text;
}

/** `1 job`, `2 jobs`. */
export function plural(count: number, noun: string): string {
  return `${count.toLocaleString('en-US')} ${noun}${count === 1 ? '' : 's'}`;
}

function formatCell(cell: Cell): string {
  if (cell === null || cell === undefined) return '-';
  if (typeof cell === 'boolean') return cell ? 'yes' : 'no';
  return cell instanceof Date ? cell.toISOString().replace(/\.\d+Z$/, 'Z') : String(cell);
}
