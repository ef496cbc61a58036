// The definitions of the billing example, which its producers and its workers share. See run.ts.
import { QueuedJob, z } from 'nightshift';

export const charge = new QueuedJob('billing:charge', {
  args: z.object({ order: z.number(), card: z.string() }),
  sensitive: ['card'],
  result: z.object({ receipt: z.string() }),
});

export const sendInvoice = new QueuedJob('billing:invoice', {
  args: z.object({ order: z.number(), cents: z.int() }),
  // Version 1 was called "invoice", and had the amount in euros.
  aliases: ['invoice'],
  version: 2,
  upgrade: ({ order, euros }) => ({ order, cents: Math.round(euros * 100) }),
});
