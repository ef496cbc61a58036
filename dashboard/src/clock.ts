// The server's time, so that "2 minutes ago" is true on a device whose clock is wrong.
import { createStore, useStore } from './store.js';

/** A smaller skew is ignored: the Date header has only whole seconds, and takes time to arrive. */
const TOLERANCE_MS = 5000;

let skew = 0;
export const now = createStore(Date.now());
window.setInterval(() => now.set(Date.now() + skew), 1000);

export function setClock(dateHeader: string | null): void {
  const difference = Date.parse(dateHeader ?? '') - Date.now();
  skew = Math.abs(difference) > TOLERANCE_MS ? difference : 0;
  now.set(Date.now() + skew);
}

export const useNow = () => useStore(now);
