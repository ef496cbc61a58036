import { packagePath } from '../../src/core/package.js';
import { spawnNode } from '../support/cli.js';
import { onBothDeliveries } from '../support/cluster.js';

onBothDeliveries('a short chaos run', (delivery) => {
  test('meets every kind of fault and breaks no invariant', async () => {
    const faults = delivery === 'redis' ? '17' : '14';
    const { status, stdout, stderr } = await spawnNode([
      packagePath('test/chaos/run.js'),
      '--delivery',
      delivery,
      '--faults',
      faults,
      '--jobs',
      '1500',
    ]).ended;
    expect({ status, broken: stdout.match(/^BROKEN[^]*/m)?.[0], stderr }).toEqual({
      status: 0,
      broken: undefined,
      stderr: '',
    });
    expect(stdout).toContain(`${faults} faults: `);
  }, 420_000);
});
