// The tutorial's first job. Run it with: nightshift worker --app examples/tutorial/count.js
import { readFile } from 'node:fs/promises';
import { defineApp, QueuedJob, z } from 'nightshift';

export const countWords = new QueuedJob('words:count', {
  args: z.object({ path: z.string() }),
  attempts: 10,
  backoff: '1m',
});

export default defineApp({
  id: 'count',
  register(app) {
    app.job(countWords, async ({ args }) => {
      const text = await readFile(args.path, 'utf8');
      return { words: text.split(/\s+/).filter(Boolean).length };
    });
  },
});
