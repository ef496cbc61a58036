// The check of Redis: that it answers, is the one that the workers use, and evicts nothing.
import { SetupResult } from '../../checks/result.js';
import { readAgreement } from '../../db/agreements.js';
import type { CheckContext } from '../../server/app.js';
import { code, databaseFault, type BuiltInCheck } from '../../server/built-in-check.js';
import { processes } from './readings.js';

export const redisEviction: BuiltInCheck = {
  id: 'redis',
  name: ({ t }) => t('Redis eviction policy'),
  async run(context) {
    const { server, t } = context;
    const used = await deliveriesInUse(context);
    const theirs = used.find((name) => name.startsWith('Redis'));
    if (server.config.redisUrl === undefined) {
      if (theirs === undefined)
        return SetupResult.info(t('Redis is not used: jobs are delivered through PostgreSQL.'));
      return SetupResult.info(
        t('The workers use {theirs}. Give this process their REDIS_URL to have it checked.'),
        { parameters: { theirs } },
      );
    }

    const { readEviction } = await import('../../queue/redis/eviction.js');
    const found = await readEviction(server.config.redisUrl, await clusterId(context));
    const redis = found.name;
    if (!found.reached)
      return SetupResult.error(t('{redis} cannot be reached: {cause}'), {
        parameters: { redis, cause: code(found.cause) },
      });
    if (used.length > 0 && theirs === undefined)
      return SetupResult.warning(
        t(
          'This process is set to use {redis}, but the workers deliver through PostgreSQL. Give every process the same REDIS_URL.',
        ),
        { parameters: { redis } },
      );
    const wanted = code('maxmemory-policy noeviction');
    if (found.policy === null)
      return SetupResult.info(t('{redis} does not tell its policy. Make sure it has {wanted}.'), {
        parameters: { redis, wanted },
      });
    if (found.policy !== 'noeviction')
      return SetupResult.warning(
        t('{redis} has the policy {policy}, so it can drop messages and delay jobs. Set {wanted}.'),
        { parameters: { redis, policy: code(found.policy), wanted } },
      );
    if (theirs !== undefined && !used.includes(redis))
      return SetupResult.info(
        t('{redis} evicts nothing, but the workers use {theirs}, which may be another server.'),
        { parameters: { redis, theirs } },
      );
    return SetupResult.success(t('{redis} evicts nothing.'), { parameters: { redis } });
  },
};

async function clusterId({ server, shared }: CheckContext): Promise<string | undefined> {
  if ((await shared(databaseFault)) !== null) return undefined;
  return readAgreement(server.db, 'cluster_id');
}

async function deliveriesInUse({ shared }: CheckContext): Promise<string[]> {
  if ((await shared(databaseFault)) !== null) return [];
  return (await shared(processes)).flatMap(({ delivery }) => delivery ?? []);
}
