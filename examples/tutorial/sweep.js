// The tutorial's schedule. Run it with:
//   nightshift worker --app examples/tutorial/count.js --app examples/tutorial/sweep.js
import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { defineApp, TimedJob, z } from 'nightshift';
import { countWords } from './count.js';

export const sweepInbox = new TimedJob('inbox:sweep', {
  args: z.object({ folder: z.string().default('inbox') }),
  interval: '10m',
});

export default defineApp({
  id: 'sweep',
  register(app) {
    app.job(sweepInbox, async ({ args, server }) => {
      const names = await readdir(args.folder);
      const files = names.map((name) => ({ path: join(args.folder, name) }));
      await server.jobs.addMany(countWords, files);
      return { files: files.length };
    });
  },
});
