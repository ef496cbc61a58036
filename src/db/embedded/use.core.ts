// What nightshift-core has in place of use.ts.
import { InvalidInputError } from '../../core/errors.js';

const NO_DATABASE =
  'nightshift-core has no embedded database; set DATABASE_URL or pass "databaseUrl", as in postgres://USER:PASSWORD@HOST:5432/DATABASE, or install the package nightshift, which has one';

export function useEmbeddedDatabase(): Promise<never> {
  return Promise.reject(new InvalidInputError(NO_DATABASE));
}
