import { Capacity } from '../../src/scheduler/capacity.js';

/** Two workers of 50 slots, with so many runs each, to which `released` jobs have just been given. */
function messageSize(running, released) {
  const capacity = new Capacity('default');
  capacity.update({
    now: new Date(),
    workers: [0, 1].map((id) => ({ id, slots: 50, channels: [{ name: 'default', types: [] }] })),
    inFlight: running.map((jobs, processId) => ({ state: 'running', processId, jobs })),
  });
  capacity.add(0, released);
  return capacity.messageSize;
}

test('jobs of unknown length share a message only when a flood meets workers that all have capacity', () => {
  expect(messageSize([0, 0], 200)).toBe(25);
  expect(messageSize([0, 0], 60)).toBe(1);
  expect(messageSize([0, 50], 150)).toBe(1);
});
