// A place is a backend with the options that identify one storage. Its key is a hash of both.
import { createHash } from 'node:crypto';

/**
 * The backend of a user's own folder. Its path is resolved through the data folder, which can
 * differ from host to host.
 */
export const HOME_BACKEND = 'home';

/** How to reach a place. */
export interface Access {
  settings: Record<string, string>;
  /** The secret options, encrypted. */
  sealed: string | null;
  /**
   * The user name that replaces `$user` in the settings and secrets. Null if `$user` is not a
   * placeholder.
   */
  uid: string | null;
}

export interface Place {
  backend: string;
  /** Only the options that identify the storage, without settings or secrets. */
  options: Record<string, string>;
  /** If it is left out, the settings and secrets of any mount that leads to this place are used. */
  access?: Access;
}

export const PLACEHOLDER = '$user';

export function keyOf({ backend, options }: Place): string {
  const sorted = Object.entries(options).sort(([one], [other]) => (one < other ? -1 : 1));
  return createHash('sha256')
    .update(JSON.stringify([backend, sorted]))
    .digest('base64url');
}

export function fillIn(options: Record<string, string>, uid: string | null) {
  if (uid === null) return options;
  return Object.fromEntries(
    Object.entries(options).map(([name, value]) => [name, value.split(PLACEHOLDER).join(uid)]),
  );
}
