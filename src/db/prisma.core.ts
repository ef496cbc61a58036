// What nightshift-core has in place of prisma.ts.
import { NightshiftError } from '../core/errors.js';

export type PrismaClient = never;
export type PrismaPg = never;

const NO_PRISMA =
  'nightshift-core has no Prisma client; use `db.query` or a Prisma client of your own, or install the package nightshift instead';

export function createAdapter(): Promise<PrismaPg> {
  return Promise.reject(new NightshiftError(NO_PRISMA));
}

export function createPrisma(): Promise<PrismaClient> {
  return Promise.reject(new NightshiftError(NO_PRISMA));
}
