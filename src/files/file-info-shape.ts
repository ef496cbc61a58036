// FileInfo: the one shape in which a file is shown, whoever asks.
export interface FileInfoWith<Metadata> {
  version: '1.0';
  /** Zero for a folder that exists only because a mount point lies below it. */
  fileid: number;
  /** /USER/files/... */
  path: string;
  basename: string;
  type: 'file' | 'directory';
  /** For a folder, the bytes below it on its own storage. */
  size: number;
  mime: string;
  etag: string;
  /** Unix seconds. */
  lastmod: number | null;
  /** Nextcloud's bits: 1 read, 2 update, 4 create, 8 delete. */
  permissions: number;
  metadata?: Metadata;
  /** Those of apps, as `APPID_name`. */
  [property: `${string}_${string}`]: unknown;
}
