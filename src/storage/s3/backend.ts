// The backend for a bucket of Amazon S3, or of a server that speaks its protocol.
import { InvalidInputError, quote } from '../../core/errors.js';
import type { StorageBackend } from '../backend.js';
import { parseEndpoint, PORT_OPTION } from '../http/endpoint.js';
import { joinPath } from '../paths.js';
import { CA_OPTION, cleanPath, limitOptions } from '../remote.js';

const AMAZON = /^s3(?:[.-]([a-z]{2}-[a-z]+-\d))?\.amazonaws\.com$/;

export const s3: StorageBackend = {
  id: 's3',
  name: 'Amazon S3',
  classes: ['AmazonS3', '\\OCA\\Files_External\\Lib\\Storage\\AmazonS3'],
  personal: true,
  options: {
    bucket: { description: 'the name of the bucket', required: true },
    // The key is part of the place, because two keys can see different objects, or even different
    // buckets of the same name.
    key: { description: 'the id of the access key', required: true },
    secret: { description: 'the secret of the access key', role: 'secret', required: true },
    hostname: { description: "the server, if it is not Amazon's", aliases: ['host'] },
    port: PORT_OPTION,
    region: { description: 'the region of the bucket', role: 'setting' },
    use_ssl: {
      description: 'whether to use HTTPS',
      type: 'boolean',
      role: 'setting',
      default: 'true',
    },
    use_path_style: {
      description: "whether the bucket is named in the path, and not in the server's name",
      type: 'boolean',
      role: 'setting',
      default: 'false',
    },
    root: { description: 'the folder in the bucket' },
    ca: CA_OPTION,
    ...limitOptions(8),
  },
  obsolete: ['legacy_auth', 'useMultipartCopy', 'verify_bucket_exists', 'autocreate'],
  prepare({ hostname = 's3.amazonaws.com', port, ...options }) {
    const { bucket = '', region } = options;
    if (!/^[\w$][\w$.:-]*$/.test(bucket) || bucket.startsWith('arn:'))
      throw new InvalidInputError(`"bucket" must be the name of a bucket, got ${quote(bucket)}`);
    if (bucket.endsWith('--x-s3'))
      throw new InvalidInputError('a directory bucket cannot be used: it lists keys in no order');
    if (region !== undefined && !/^[a-z\d$-]+$/i.test(region))
      throw new InvalidInputError(`"region" must be like eu-west-1, got ${quote(region)}`);
    const secure = options.use_ssl === 'true';
    const endpoint = parseEndpoint('hostname', hostname, { port, secure });
    const address = joinPath(endpoint.host, endpoint.path);
    const amazon = AMAZON.exec(address);
    return {
      ...options,
      hostname: amazon ? undefined : address,
      region: region ?? amazon?.[1],
      use_ssl: String(endpoint.secure),
      root: cleanPath('root', options.root) || undefined,
    };
  },
  preload: () => import('./driver.js'),
  open: async (options) => (await import('./driver.js')).openS3(options),
};
