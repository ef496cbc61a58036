// The shop's own connections to the database, which also holds Nightshift's jobs.
import { drizzle } from 'drizzle-orm/node-postgres';
import pg from 'pg';

export const pool = new pg.Pool({ connectionString: process.env.DATABASE_URL });
// Without these listeners, `pg` ends the process when a connection breaks, idle or in use.
pool.on('error', () => {});
pool.on('connect', (client) => client.on('error', (error) => console.error(error.message)));

export const db = drizzle(pool);
