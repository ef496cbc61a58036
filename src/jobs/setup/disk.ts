// The check of the free space in the home folder and the data folder.
import { statfs } from 'node:fs/promises';
import { dirname } from 'node:path';
import { SetupResult } from '../../checks/result.js';
import { errorCode } from '../../core/errors.js';
import { code, type BuiltInCheck } from '../../server/built-in-check.js';

const MIB = 2 ** 20;
const GIB = 2 ** 30;

/** The check warns when fewer than `warning` bytes are free, and fails below `error`. */
export function diskSpace({ warning = 2 * GIB, error = 200 * MIB } = {}): BuiltInCheck {
  return {
    id: 'disk-space',
    name: ({ t }) => t('Disk space'),
    async run({ server: { config }, t, l }) {
      const [home, data] = await Promise.all([measure(config.home), measure(config.data)]);
      const { path, free } = (data.free ?? Infinity) < (home.free ?? Infinity) ? data : home;
      const unknown = [home, data].find((it) => it.free === null);
      if (free === null || (unknown && free >= warning))
        return SetupResult.info(t('The free space in {folder} cannot be read.'), {
          parameters: { folder: code(unknown?.path ?? path) },
        });

      const [unit, size] = free < GIB ? ['MiB', MIB] : ['GiB', GIB];
      const space = `${l('number', Math.floor(free / size))} ${unit}`;
      if (free >= warning)
        return SetupResult.success(t('The home and data folders have at least {space} free.'), {
          parameters: { space },
        });
      return SetupResult[free < error ? 'error' : 'warning'](
        t('{folder} has only {space} free. Make room, or empty the trash.'),
        { parameters: { folder: code(path), space } },
      );
    },
  };
}

async function measure(path: string): Promise<{ path: string; free: number | null }> {
  // A folder that is not there yet will be made on the disk of the nearest one above it.
  for (let folder = path; ; folder = dirname(folder)) {
    try {
      const { blocks, bavail, bsize } = await statfs(folder);
      // Some network file systems give no size at all.
      return { path, free: blocks > 0 ? bavail * bsize : null };
    } catch (error) {
      if (errorCode(error) !== 'ENOENT' || folder === dirname(folder)) return { path, free: null };
    }
  }
}
