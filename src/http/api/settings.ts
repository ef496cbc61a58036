// The routes that read and change the cluster's settings.
import { z } from 'zod';
import { changeSetting, describeSetting, reviewSetting } from '../../server/settings.js';
import type { Routes } from '../routes.js';
import { changedSetting, setting } from './cluster-schemas.js';
import { text } from './job-schemas.js';

const tags = ['Setup'];

export const settingRoutes: Routes = (web, { db, registry }) => {
  web.get(
    '/api/v1/settings',
    {
      schema: {
        tags,
        operationId: 'listSettings',
        summary: "Read the cluster's settings",
        response: { 200: z.object({ settings: z.array(setting) }).describe('All of them') },
      },
    },
    async () => ({
      settings: await Promise.all(registry.settings.all.map((it) => describeSetting(db, it))),
    }),
  );

  web.put(
    '/api/v1/settings/:key',
    {
      schema: {
        tags,
        operationId: 'changeSetting',
        summary: 'Change a setting for the whole cluster, with no restart',
        params: z.object({ key: z.string().describe("The setting's key") }),
        body: z.strictObject({
          value: text(1000).describe('As `config:set` takes it'),
          dryRun: z.boolean().optional().describe('Changes nothing, and answers as if it had'),
        }),
        response: { 200: changedSetting.describe('The setting, in its usual spelling') },
      },
    },
    async ({ params, body }) => {
      const found = registry.settings.find(params.key);
      const review = await reviewSetting(db, found, body.value);
      const info = await (body.dryRun
        ? describeSetting(db, found)
        : changeSetting(db, found, body.value));
      return { ...info, ...review };
    },
  );
};
