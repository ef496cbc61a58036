// Amazon's client for one bucket, set up so that it takes nothing from the machine that it runs on.
import type { S3Client } from '@aws-sdk/client-s3';
import { quote } from '../../core/errors.js';
import type { Options } from '../backend.js';
import { StorageError } from '../driver.js';
import { Http } from '../http/client.js';
import { urlOf } from '../http/endpoint.js';
import { codeOf, regionOf, toStorageError } from './failures.js';
import { createS3Client } from './sdk.js';
import { transportOver } from './transport.js';

export class Bucket {
  readonly http: Http;
  readonly #name: string;
  #region: string;
  #client: S3Client;

  constructor(private readonly options: Options) {
    this.http = new Http(options);
    this.#name = options.bucket ?? '';
    this.#region = options.region ?? 'us-east-1';
    this.#client = this.#createClient();
  }

  /** `send` is called again if the bucket turns out to be in another region. */
  async call<Result>(send: (client: S3Client, name: string) => Promise<Result>): Promise<Result> {
    const tried = this.#region;
    try {
      return await send(this.#client, this.#name).catch((error: unknown) => {
        // Remember the bucket's region. The SDK can follow the redirect itself, but would do so
        // again for every request.
        const region = regionOf(error) ?? tried;
        if (region === tried) throw error;
        if (region !== this.#region) {
          this.#region = region;
          this.#client = this.#createClient();
        }
        return send(this.#client, this.#name);
      });
    } catch (error) {
      throw codeOf(error) === 'NoSuchBucket' ? this.missing() : toStorageError(error, this.http);
    }
  }

  missing(): StorageError {
    const hint = this.options.hostname ? ', "hostname" and "use_path_style"' : '';
    const message = `there is no bucket ${quote(this.#name)}; check "bucket"${hint}`;
    return new StorageError('unavailable', message);
  }

  // Sets every option explicitly. The SDK would look up any other in the environment, in ~/.aws or
  // in the instance metadata.
  #createClient(): S3Client {
    const { key = '', secret = '', hostname, use_ssl, use_path_style } = this.options;
    return createS3Client({
      credentials: { accessKeyId: key, secretAccessKey: secret },
      region: this.#region,
      endpoint: hostname && urlOf(hostname, use_ssl).href,
      forcePathStyle: use_path_style === 'true',
      requestHandler: transportOver(this.http),
      ignoreConfiguredEndpointUrls: true,
      defaultsMode: 'standard',
      authSchemePreference: [],
      useDualstackEndpoint: false,
      useFipsEndpoint: false,
      useArnRegion: false,
      disableS3ExpressSessionAuth: true,
      userAgentAppId: 'nightshift',
      // The SDK's retries are off, because they do not honour Retry-After.
      maxAttempts: 1,
      retryMode: 'standard',
      expectContinueHeader: false,
      // Other servers than Amazon's refuse the newer checksums. The signature covers the content.
      requestChecksumCalculation: 'WHEN_REQUIRED',
      responseChecksumValidation: 'WHEN_REQUIRED',
    });
  }
}
