// Asks Redis what it does when its memory is full.
import type { Redis } from 'ioredis';
import { errorMessage } from '../../core/errors.js';
import { parseRedisUrl } from '../../core/redis-url.js';
import { ask } from './ask.js';
import { Locator } from './locator.js';
import { optionsFor, redisName } from './options.js';

export type Eviction = { name: string } & (
  | { reached: false; cause: string }
  /** Null where Redis will not tell. */
  | { reached: true; policy: string | null }
);

/** In a cluster, it asks the node that has the keys of the installation `clusterId`. */
export async function readEviction(text: string, clusterId = ''): Promise<Eviction> {
  const url = parseRedisUrl('REDIS_URL', text);
  const name = redisName(url);
  try {
    const address = await new Locator(url, clusterId).find();
    return { name, reached: true, policy: await ask(optionsFor(url, address), askPolicy) };
  } catch (error) {
    return { name, reached: false, cause: errorMessage(error) };
  }
}

// Hosted services tend to forbid CONFIG, and some leave the policy out of INFO.
async function askPolicy(redis: Redis): Promise<string | null> {
  await redis.ping();
  const info = await redis.info('memory').catch(() => '');
  const told = /^maxmemory_policy:(\S+)/m.exec(info)?.[1];
  if (told !== undefined) return told;
  const reply: unknown = await redis.config('GET', 'maxmemory-policy').catch(() => []);
  const value: unknown = Object.values(reply ?? []).at(-1);
  return typeof value === 'string' ? value : null;
}
