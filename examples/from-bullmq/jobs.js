// The definition and the handlers that take the place of the queue and the processor in before.js.
import { defineApp, PermanentError, QueuedJob, z } from 'nightshift';
import { sendMail } from './mail.js';

export const welcome = new QueuedJob('mail:welcome', {
  args: z.object({ to: z.email() }),
  attempts: 3,
  backoff: '1s',
  rateLimit: { limit: 100, per: '1m' },
  merge: false,
});

export const mail = defineApp({
  id: 'mail',
  register(app) {
    app.job(welcome, async ({ args }) => {
      if (args.to.endsWith('.invalid')) throw new PermanentError('no such domain');
      await sendMail(args.to, 'welcome');
    });
    app.onFailed(welcome, ({ job }) => {
      console.log(`no mail to ${job.args.to}: ${job.error.message}`);
    });
  },
});
