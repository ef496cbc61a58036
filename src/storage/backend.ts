// A kind of storage: the options that its mounts take, and how to get a driver for them.
import type { Driver } from './driver.js';

/** Each as text. A boolean is `true` or `false`, and a duration a number of milliseconds with `ms`. */
export type Options = Record<string, string | undefined>;

export interface OptionSpec {
  description: string;
  /**
   * `text`, the default, is one line and is trimmed; `lines` may have several, as a key does; `exact`
   * is taken as it is. A `count` is a whole number from 1.
   */
  type?: 'text' | 'lines' | 'exact' | 'boolean' | 'count' | 'duration';
  /**
   * `place`, the default, says which storage this is: mounts that agree on all of those share an
   * index. A `setting` only says how to reach it. A `secret` is a setting that is stored encrypted.
   */
  role?: 'place' | 'setting' | 'secret';
  required?: boolean;
  default?: string;
  /** Other names for it. Letter case, `_` and `-` never matter. */
  aliases?: string[];
}

export interface DriverContext {
  /**
   * Trust on first use: stores `value` for the whole cluster unless one is stored already, and
   * returns the stored value.
   */
  pin(name: string, value: string): Promise<string>;
  /** The folders on this machine that hold Nightshift's own data. */
  ownFolders: string[];
}

export interface StorageBackend {
  /** Lower-case letters, digits, `_` and `-`. */
  id: string;
  /** For people. The id unless given. */
  name?: string;
  /** What `mount.json` may call it besides its id, without `\OC\Files\Storage\`. */
  classes?: string[];
  /** The default priority of this backend's mounts. 100 unless given. */
  priority?: number;
  /** Whether users' own `mount.json` may use it. Leave it out if it reaches this machine's files. */
  personal?: boolean;
  options: Record<string, OptionSpec>;
  /** Options that old files have and that mean nothing here. */
  obsolete?: string[];
  /**
   * Validates the options together, and returns them in canonical form, so that one place always
   * maps to one storage. It throws to reject them, and must accept its own output. `$user` has not
   * been replaced yet.
   */
  prepare?(options: Options): Options;
  /** Starts to load a large library, while the credentials are being decrypted. */
  preload?(): Promise<unknown>;
  /** Called once for each storage and process. It need not connect, and is where to load a library. */
  open(options: Options, context: DriverContext): Driver | Promise<Driver>;
}
