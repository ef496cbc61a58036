// Puts a question to one Redis server, on a connection that lasts only that long.
import type { Redis, RedisOptions } from 'ioredis';
import { errorCode, errorMessage } from '../../core/errors.js';
import { ioredis } from '../libraries.js';

const ANSWER_WITHIN_MS = 3000;

export async function ask<Answer>(
  options: RedisOptions,
  question: (redis: Redis) => Promise<Answer>,
  signal?: AbortSignal,
): Promise<Answer> {
  signal?.throwIfAborted();
  const redis = new ioredis.Redis({
    connectTimeout: ANSWER_WITHIN_MS,
    ...options,
    lazyConnect: true,
    retryStrategy: () => null,
    socketTimeout: ANSWER_WITHIN_MS,
    disconnectTimeout: 0,
    disableClientInfo: true,
    maintNotifications: 'disabled',
    replyMapping: 'legacy',
  });
  // The event has the cause; the call only learns that the connection is closed.
  let cause: unknown;
  redis.on('error', (error) => (cause ??= error));
  const hangUp = () => redis.disconnect();
  signal?.addEventListener('abort', hangUp);
  try {
    await redis.connect();
    return await question(redis);
  } catch (error) {
    throw new Error(explain(cause ?? error), { cause: error });
  } finally {
    signal?.removeEventListener('abort', hangUp);
    hangUp();
  }
}

/** The message of an error of a connection, with the remedy where the URL can give one. */
export function explain(error: unknown): string {
  const code = errorCode(error) ?? '';
  const message = errorMessage(error);
  if (/SELF_SIGNED|UNABLE_TO_(GET_ISSUER|VERIFY)/.test(code))
    return `${message} (name the certificate of its authority with ?ca=FILE)`;
  if (code.includes('CERTIFICATE_REQUIRED'))
    return 'it asks for a client certificate (name one with ?cert=FILE&key=FILE)';
  if (code === 'ERR_TLS_CERT_ALTNAME_INVALID')
    return `${message} (give the name that it is for with ?servername=NAME)`;
  if (code === 'ECONNRESET') return `${message} (if it expects TLS, begin the URL with rediss)`;
  return message;
}
