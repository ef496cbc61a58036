// The routes that read and change the cluster's settings.
import { z } from 'zod';
import { changeSetting, describeSetting } from '../../server/settings.js';
import type { Routes } from '../routes.js';
import { setting } from './cluster-schemas.js';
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
        body: z.strictObject({ value: text(1000).describe('As `config:set` takes it') }),
        response: { 200: setting.describe('The setting, in its usual spelling') },
      },
    },
    ({ params, body }) => changeSetting(db, registry.settings.find(params.key), body.value),
  );
};
