// Prisma's client and its adapter, which are loaded only when somebody asks for them.
import type { PrismaPg } from '@prisma/adapter-pg';
import type { Pool } from 'pg';
import type { PrismaClient } from './generated/client.js';

export type { PrismaClient, PrismaPg };

export async function createAdapter(openPool: () => Promise<Pool>): Promise<PrismaPg> {
  const [pool, adapters] = await Promise.all([openPool(), import('@prisma/adapter-pg')]);
  return new adapters.PrismaPg(pool);
}

export async function createPrisma(openAdapter: () => Promise<PrismaPg>): Promise<PrismaClient> {
  const [adapter, generated] = await Promise.all([openAdapter(), import('./generated/client.js')]);
  return new generated.PrismaClient({ adapter });
}
