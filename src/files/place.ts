// A place that holds files, and the key that tells it from any other.
import { createHash } from 'node:crypto';

/** A user's own folder. It is found through the data folder, which each host may have elsewhere. */
export const HOME_BACKEND = 'home';

/** How to reach a place. */
export interface Access {
  settings: Record<string, string>;
  /** The secret options, encrypted. */
  sealed: string | null;
  /** What `$user` stands for in both. Null where it is no placeholder. */
  uid: string | null;
}

export interface Place {
  backend: string;
  /** Only those that say which storage this is. */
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
