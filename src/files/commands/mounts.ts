// mounts:list, mounts:verify and mounts:backends.
import type { CommandLine } from '../../server/app.js';
import { addressOf, describeBackend, describeRule } from '../mounts/describe.js';
import type { Mount } from '../mounts/rule.js';
import { mountChangeCommands, parseMountId } from './mount-changes.js';
import { table } from '../../cli/output.js';

const HEAD = ['ID', 'MOUNT POINT', 'BACKEND', 'ADDRESS', 'READ-ONLY'];
const NONE = 'No mounts. Add one with mounts:add or mounts:import.';

export function mountCommands(cli: CommandLine): void {
  const { command, action } = cli;
  mountChangeCommands(cli);

  command('mounts:list [user]', 'list all mounts, or those in force for a user').action(
    action(async ({ server, out }, user: string | undefined) => {
      if (user === undefined) {
        const rules = await server.mounts.rules();
        const rows = rules.map((it) => [...cells(it), `${it.scope} ${it.subject}`, it.priority]);
        out.result(rules.map(describeRule), () =>
          rules.length === 0 ? NONE : table([...HEAD, 'FOR', 'PRIORITY'], rows),
        );
        return;
      }
      const { external } = await server.mounts.viewOf(user);
      out.result(
        external.map(({ id, mountPoint, backend }) => ({ id, mountPoint, backend })),
        () => (external.length === 0 ? NONE : table(HEAD, external.map(cells))),
      );
    }),
  );

  command('mounts:verify [id]', 'check that every mount, or one, can be read').action(
    action(async ({ server, out }, id: string | undefined) => {
      const { verifyMounts } = await import('../mounts/verify.js');
      const verdicts = await verifyMounts(server.mounts, id === undefined ? id : parseMountId(id));
      const rows = verdicts.map((it) => [it.id, it.mountPoint, it.error ?? 'ok']);
      out.result(verdicts, () =>
        rows.length === 0 ? 'No mounts to check.' : table(['ID', 'MOUNT POINT', 'STATE'], rows),
      );
      if (verdicts.some(({ ok }) => !ok)) process.exitCode = 1;
    }),
  );

  command('mounts:backends [id]', 'list the backends, or the options of one').action(
    action(({ server, out }, id: string | undefined) => {
      const { backends } = server.drivers;
      if (id === undefined) {
        const all = backends.all.map(describeBackend);
        const rows = all.map((it) => [it.id, it.name]);
        out.result(all, () => table(['ID', 'NAME'], rows));
      } else {
        const backend = describeBackend(backends.require(id));
        const rows = backend.options.map((it) => [
          it.name,
          it.required,
          it.role === 'secret',
          it.default,
          it.description,
        ]);
        out.result(backend, () =>
          table(['OPTION', 'NEEDED', 'SECRET', 'DEFAULT', 'MEANING'], rows),
        );
      }
      return Promise.resolve();
    }),
  );
}

function cells(mount: Omit<Mount, 'uid'>) {
  return [mount.id, mount.mountPoint, mount.backend, addressOf(mount), mount.readOnly];
}
