// Amazon's client, by `require`: to `import` it, Node reads its large files twice to find their exports.
import { createRequire } from 'node:module';
import type { S3Client, S3ClientConfig } from '@aws-sdk/client-s3';

const require = createRequire(import.meta.url);

export const sdk = require('@aws-sdk/client-s3') as typeof import('@aws-sdk/client-s3');

const NO_NOTICE = 'AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED';

/** Without the SDK's notice about later versions of itself, which no user of a mount can act on. */
export function createS3Client(config: S3ClientConfig): S3Client {
  const lent = !(NO_NOTICE in process.env);
  if (lent) process.env[NO_NOTICE] = 'true';
  try {
    return new sdk.S3Client(config);
  } finally {
    if (lent) Reflect.deleteProperty(process.env, NO_NOTICE);
  }
}
