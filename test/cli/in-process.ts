// Runs commands inside the test's process, which costs milliseconds where a new one costs a second.
import { jest } from '@jest/globals';
import { out } from '../../src/cli/command.js';
import { createProgram } from '../../src/program.js';
import { runProgram } from '../../src/cli/usage.js';
import { afterTest } from '../support/cleanup.js';
import { createDatabaseUrl, openDatabase } from '../support/database.js';
import { createFolder } from '../support/folders.js';

/** Gives the command's JSON value, its text, its notes, and what it threw. */
export async function run(...words) {
  const said = { notes: [] };
  const spies = [
    jest.spyOn(out, 'result').mockImplementation((value, text) => {
      Object.assign(said, {
        value: JSON.parse(JSON.stringify(value)),
        text: [text()].flat().join('\n'),
      });
    }),
    jest.spyOn(out, 'list').mockImplementation(async (items, text) => {
      const [value, lines] = [[], await text()];
      for await (const item of items) value.push(item);
      out.result(value, () => lines);
    }),
    jest.spyOn(out, 'note').mockImplementation((note) => said.notes.push(note)),
  ];
  await runProgram(createProgram(), words, out).catch(
    (error) => (said.error = `${error.name}: ${error.message}`),
  );
  for (const spy of spies) spy.mockRestore();
  return said;
}

/** Points `run` at a new database until the test ends, and gives that database. */
export async function useNewDatabase() {
  const url = await createDatabaseUrl();
  const env = jest.replaceProperty(process, 'env', {
    ...process.env,
    DATABASE_URL: url,
    NIGHTSHIFT_HOME: createFolder(),
  });
  afterTest(() => env.restore());
  return openDatabase(url);
}
