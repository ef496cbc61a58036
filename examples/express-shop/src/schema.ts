// The shop's tables.
import { integer, pgTable, text, uuid } from 'drizzle-orm/pg-core';

export const users = pgTable('users', {
  id: uuid().primaryKey(),
  name: text().notNull(),
  email: text().notNull().unique(),
  welcomeJobId: text('welcome_job_id').notNull(),
});

export const vouchers = pgTable('vouchers', {
  code: text().primaryKey(),
  userId: uuid('user_id')
    .notNull()
    .references(() => users.id),
  euros: integer().notNull(),
});
