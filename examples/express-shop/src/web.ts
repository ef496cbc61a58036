// The shop's routes: a sign-up that adds a job, and a stream of that job's progress.
import { randomUUID } from 'node:crypto';
import { fileURLToPath } from 'node:url';
import { DrizzleQueryError, eq } from 'drizzle-orm';
import express from 'express';
import { z } from 'nightshift-core';
import type { Client } from 'nightshift-core/client';
import pg from 'pg';
import { db } from './db.js';
import { welcome } from './jobs.js';
import { users } from './schema.js';

const signUp = z.object({
  name: z.string().trim().min(1).max(100),
  email: z.email().max(254).toLowerCase(),
});

/** `closing` aborts when the process begins to shut down. */
export function createWeb(jobs: Client, closing: AbortSignal) {
  const web = express();
  web.use(express.static(fileURLToPath(new URL('../public', import.meta.url))));

  web.post('/users', express.json(), async (req, res) => {
    const form = signUp.safeParse(req.body);
    if (!form.success) return res.status(400).json({ error: 'Give a name and an email address.' });

    const user = { id: randomUUID(), ...form.data };
    try {
      // The user and the job are committed together, or neither is.
      await db.transaction(async (tx) => {
        const job = await jobs.add(welcome, { userId: user.id }, { tx });
        await tx.insert(users).values({ ...user, welcomeJobId: job.id });
      });
    } catch (error) {
      if (!isEmailTaken(error)) throw error;
      return res.status(409).json({ error: 'That email address already has an account.' });
    }
    res.status(201).json(user);
  });

  // Job ids are easy to guess, so the address has the user's random id. Check your session here.
  web.get('/users/:id/welcome', async (req, res) => {
    const id = z.uuid().safeParse(req.params.id);
    const [user] = id.success ? await db.select().from(users).where(eq(users.id, id.data)) : [];
    if (!user || !(await jobs.get(user.welcomeJobId))) return res.sendStatus(404);

    const gone = new AbortController();
    res.on('close', () => gone.abort());
    const signal = AbortSignal.any([gone.signal, closing]);
    res.writeHead(200, {
      'content-type': 'text/event-stream',
      'cache-control': 'no-store',
      // If a shutdown ends the stream, the browser connects anew, and so reaches another process.
      connection: 'close',
    });
    try {
      for await (const { state, progress, result } of jobs.watch(user.welcomeJobId, { signal }))
        res.write(`data: ${JSON.stringify({ state, progress, result })}\n\n`);
    } catch (error) {
      if (!signal.aborted) throw error;
    }
    res.end();
  });

  return web;
}

function isEmailTaken(error: unknown) {
  const cause = error instanceof DrizzleQueryError && error.cause;
  return cause instanceof pg.DatabaseError && cause.constraint === 'users_email_unique';
}
