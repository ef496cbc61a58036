// One user's tree of files: their own folder, with their mounts laid over it.
import { isWithin, pathWithin } from '../../storage/paths.js';
import { HOME_BACKEND, keyOf, type Place } from '../place.js';
import { formatUserPath } from '../user-path.js';
import type { Mount } from './rule.js';

export interface Location {
  view: View;
  mount: Mount;
  /** Within the mount's storage. */
  path: string;
  /** The whole path, in its one spelling: /USER/files/... */
  userPath: string;
}

export class View {
  readonly home: Mount;
  /** Sorted by mount point, so that a nested mount comes after the one that contains it. */
  readonly mounts: Mount[];

  constructor(
    readonly uid: string,
    readonly external: Mount[],
  ) {
    const mountPoint = formatUserPath({ uid, path: '' });
    const place = { backend: HOME_BACKEND, options: { uid } };
    const terms = { readOnly: false, excludes: [], scanInterval: null, trash: 'storage' as const };
    this.home = { id: null, uid, mountPoint, ...place, ...terms };
    this.mounts = external[0]?.mountPoint === mountPoint ? external : [this.home, ...external];
  }

  /** `path` is below the user's `files`. */
  locate(path: string): Location {
    const userPath = formatUserPath({ uid: this.uid, path });
    const mount = this.mounts.findLast((it) => isWithin(userPath, it.mountPoint)) ?? this.home;
    return { view: this, mount, path: pathWithin(userPath, mount.mountPoint), userPath };
  }

  mountsBelow(userPath: string): Mount[] {
    return this.mounts.filter(({ mountPoint }) => mountPoint.startsWith(`${userPath}/`));
  }

  /** A mount through which this user may change that place. */
  writableMountOf(place: Place): Mount | undefined {
    const key = keyOf(place);
    return [...this.mounts, this.home].find((mount) => !mount.readOnly && keyOf(mount) === key);
  }
}
