// Tells drizzle-kit where the shop's tables are.
import { defineConfig } from 'drizzle-kit';

export default defineConfig({
  dialect: 'postgresql',
  schema: './src/schema.ts',
  // Nightshift migrates its own schema, `nightshift`, and Drizzle must leave that alone.
  schemaFilter: ['public'],
  dbCredentials: { url: process.env.DATABASE_URL ?? '' },
});
