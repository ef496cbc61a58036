// The page that a sign-in link leads to: it opens a session and goes on to the dashboard.
import { z } from 'zod';
import { spendLink } from '../../accounts/credentials.js';
import type { Routes } from '../routes.js';
import { openSession } from './cookie.js';

export const signInLink: Routes = (web, server) => {
  web.get(
    '/sign-in/:secret',
    {
      config: { access: 'public' },
      // A HEAD request, as link checkers send, must not use up the link.
      exposeHeadRoute: false,
      schema: { hide: true, params: z.object({ secret: z.string() }) },
    },
    async ({ params }, reply) => {
      const uid = await spendLink(server.db, params.secret);
      if (uid === undefined) return reply.redirect('/?link=spent', 303);
      await openSession(server, reply, uid);
      return reply.redirect('/', 303);
    },
  );
};
