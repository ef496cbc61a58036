// A route of a Next.js app that adds a job. Save it as app/api/welcome/route.js.
import { QueuedJob, z } from 'nightshift';
import { createClient } from 'nightshift/client';

const welcome = new QueuedJob('mail:welcome', { args: z.object({ email: z.email() }) });

/** @type {import('nightshift/client').Client | undefined} */
let jobs;

/** @param {Request} request */
export async function POST(request) {
  // Made on first use, because `next build` loads this module too, perhaps with no database.
  jobs ??= await createClient();
  const { email } = /** @type {{ email: string }} */ (await request.json());
  const { id } = await jobs.add(welcome, { email });
  return Response.json({ id }, { status: 202 });
}
