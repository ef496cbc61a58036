// The checks of the mounts: that each can be read, and that SMB has its program.
import { SetupResult, type RichParameter } from '../../checks/result.js';
import { settlesWithin } from '../../core/clock.js';
import { byStorage } from '../mounts/mounts.js';
import { smb } from '../../storage/smb/backend.js';
import { findSmbclient } from '../../storage/smb/program.js';
import { code, listOf, withDatabase, type BuiltInCheck } from '../../server/built-in-check.js';

const MOST_TRIED = 50;
const ANSWER_WITHIN_MS = 8000;

export const mountsReachable: BuiltInCheck = {
  id: 'mounts',
  name: ({ t }) => t('Mounts'),
  run: withDatabase(async (context) => {
    const { server, t, n } = context;
    const all = [...byStorage((await server.mounts.views()).flatMap((view) => view.external))];
    if (all.length === 0) return SetupResult.success(t('No user has a mount.'));
    const prisma = await server.db.prisma();
    const unavailable = await prisma.storage.findMany({
      where: { unavailable: true },
      select: { key: true, scanError: true },
    });
    const recorded = new Map(unavailable.map(({ key, scanError }) => [key, scanError]));
    const faults = await Promise.all(
      all.map(async ([key, [mount]], index) => {
        if (index >= MOST_TRIED) return recorded.get(key);
        const fault = server.mounts.faultOf(mount);
        return (await settlesWithin(ANSWER_WITHIN_MS, fault)) ? fault : t('it does not answer');
      }),
    );
    const broken = all.flatMap(([, [{ mountPoint }]], index): RichParameter[] =>
      faults[index]
        ? [{ type: 'link', name: `${mountPoint} (${faults[index]})`, link: '/storage' }]
        : [],
    );
    if (broken.length === 0)
      return SetupResult.success(
        n('%n mounted storage can be read.', 'All %n mounted storages can be read.', all.length),
      );
    const { list, parameters } = listOf(context, broken);
    return SetupResult.error(t('These mounts cannot be read: {list}.', { list }), { parameters });
  }),
};

export const smbclient: BuiltInCheck = {
  id: 'smbclient',
  name: 'smbclient',
  run: withDatabase(async ({ server, t }) => {
    if (!(await server.mounts.rules()).some(({ backend }) => backend === smb.id))
      return SetupResult.success(t('No mount needs smbclient.'));
    const parameters = { program: code('smbclient') };
    return (await findSmbclient())
      ? SetupResult.success(t('{program} is installed.'), { parameters })
      : SetupResult.error(
          t('SMB mounts need the program {program}, which is not installed on this host.'),
          { parameters },
        );
  }),
};
