// Puts the failure of an app's file to load into one line that says where and why.
import { spawnSync } from 'node:child_process';
import { closeSync, openSync, readSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { errorMessage, isError, NightshiftError } from '../core/errors.js';

export function loadFailure(file: string, error: unknown): NightshiftError {
  const detail = isUtf16(file)
    ? ': it is saved as UTF-16; save it as UTF-8'
    : `${placeOf(file, error)}: ${reasonOf(error)}`;
  return new NightshiftError(`cannot load the app ${file}${detail}`, { cause: error });
}

function reasonOf(error: unknown): string {
  const message = errorMessage(error);
  if (message === 'Cannot use import statement outside a module')
    return `${message}; name the file .mjs, or set "type": "module" in package.json`;
  return message
    .replace(/^Transform failed with .*\n/, '')
    .replace(/\nRequire stack:\n- (.*)[^]*/, ' required by $1')
    .replace(/\s*\n\s*/g, ' ');
}

function placeOf(file: string, error: unknown): string {
  if (!isError(error)) return '';
  const place = lineIn(file, error.stack ?? '');
  if (place || error.name !== 'SyntaxError' || !/\.m?js$/.test(file)) return place;
  // For an ES module, Node prints the location of a syntax error but leaves it out of the error
  // object.
  const { stderr } = spawnSync(process.execPath, ['--check', file], { encoding: 'utf8' });
  return lineIn(file, stderr) || ', in a file that it imports';
}

function lineIn(file: string, text: string): string {
  const place = [`${file}:`, `${pathToFileURL(file).href}:`]
    .map((prefix) => text.split(prefix)[1])
    .find(Boolean);
  const line = /^\d+/.exec(place ?? '');
  return line ? `, line ${line[0]}` : '';
}

function isUtf16(file: string): boolean {
  const start = Buffer.alloc(2);
  try {
    const descriptor = openSync(file, 'r');
    readSync(descriptor, start);
    closeSync(descriptor);
  } catch {
    // Ignored: the load error already says that the file cannot be read.
  }
  return ['fffe', 'feff'].includes(start.toString('hex'));
}
