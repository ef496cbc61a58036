// The driver for S3: a bucket as an object store.
import { Readable } from 'node:stream';
import { lookup } from 'mime-types';
import type { Options } from '../backend.js';
import { failedAs, type Driver, type Range } from '../driver.js';
import { rangeHeader } from '../http/transfer.js';
import { download } from '../http/download.js';
import { ObjectDriver } from '../objects/driver.js';
import { inPieces } from '../http/pieces.js';
import { encodeKey, type ObjectStore, type Query, type StoredObject } from '../objects/store.js';
import { Bucket } from './bucket.js';
import { statusOf } from './failures.js';
import { copyInParts, PART_BYTES, uploadInParts } from './multipart.js';
import { toPage } from './page.js';
import { sdk } from './sdk.js';
import { responseOf, type Diversion } from './transport.js';

/** The most that S3 gives in one page, and copies in one request. */
const MAXIMA = { pageKeys: 1000, copyBytes: 5_000_000_000 };

export function openS3(options: Options, maxima = MAXIMA): Driver {
  return new ObjectDriver(new S3Store(new Bucket(options), maxima), options.root ?? '');
}

class S3Store implements ObjectStore {
  readonly connections: number;

  constructor(
    private readonly bucket: Bucket,
    private readonly maxima: typeof MAXIMA,
  ) {
    this.connections = bucket.http.limits.connections;
  }

  async list({ prefix, shallow, limit = this.maxima.pageKeys, token }: Query) {
    let xml = '';
    const diversion: Diversion = { divert: (text) => (xml = text) };
    await this.bucket
      .call((client, Bucket) =>
        client.send(
          new sdk.ListObjectsV2Command({
            Bucket,
            Prefix: prefix,
            Delimiter: shallow ? '/' : undefined,
            MaxKeys: limit,
            ContinuationToken: token,
            // XML cannot hold every character that a key can.
            EncodingType: 'url',
          }),
          diversion,
        ),
      )
      .catch((error: unknown) => {
        // An unknown prefix gives an empty listing, so a 404 means that the bucket is missing.
        throw failedAs('not-found', error) ? this.bucket.missing() : error;
      });
    return toPage(xml, prefix);
  }

  get(Key: string, range?: Range): Promise<Readable> {
    return this.bucket.call(async (client, Bucket) => {
      try {
        const command = new sdk.GetObjectCommand({ Bucket, Key, Range: rangeHeader(range).range });
        const { Body } = await client.send(command);
        return download(this.bucket.http, responseOf(Body), range);
      } catch (error) {
        if (statusOf(error) === 416) return Readable.from([]);
        throw error;
      }
    });
  }

  put(Key: string, content: AsyncIterable<Uint8Array>): Promise<void> {
    const object = { Key, ContentType: lookup(Key) || undefined };
    return inPieces(content, async (pieces) => {
      const Body = await pieces.whole(PART_BYTES);
      if (!Body) return uploadInParts(this.bucket, object, pieces);
      await this.bucket.call((client, Bucket) =>
        client.send(new sdk.PutObjectCommand({ Bucket, ...object, Body })),
      );
    });
  }

  async mark(Key: string): Promise<void> {
    const marker = { Key, Body: Buffer.alloc(0), ContentType: 'application/x-directory' };
    await this.bucket.call((client, Bucket) =>
      client.send(new sdk.PutObjectCommand({ Bucket, ...marker })),
    );
  }

  async copy({ key, size }: StoredObject, Key: string): Promise<void> {
    const { copyBytes } = this.maxima;
    if (size > copyBytes) return copyInParts(this.bucket, key, Key, copyBytes);
    await this.bucket.call((client, Bucket) =>
      client.send(
        new sdk.CopyObjectCommand({ Bucket, Key, CopySource: encodeKey(`${Bucket}/${key}`) }),
      ),
    );
  }

  async remove(Key: string): Promise<void> {
    try {
      await this.bucket.call((client, Bucket) =>
        client.send(new sdk.DeleteObjectCommand({ Bucket, Key })),
      );
    } catch (error) {
      if (!failedAs('not-found', error)) throw error;
    }
  }

  close(): Promise<void> {
    return this.bucket.http.close();
  }
}
