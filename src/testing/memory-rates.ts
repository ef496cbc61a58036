// The recent starts that count against rate limits in the testbed.
import type { RateSource } from '../ledger/rates.js';

export class MemoryRates {
  /** For each type and key, when its recent starts stop counting. */
  readonly #expiries = new Map<string, number[]>();

  constructor(private readonly now: () => Date) {}

  count(type: string, key: string, perMs: number): void {
    this.#recent(type, key).push(this.now().getTime() + perMs);
  }

  readonly source: RateSource = (type, keys) =>
    Promise.resolve(
      keys.flatMap((key) => {
        const [first, ...rest] = this.#recent(type, key);
        return first === undefined
          ? []
          : [{ key, starts: rest.length + 1, easesAt: new Date(first) }];
      }),
    );

  #recent(type: string, key: string): number[] {
    const expiries = this.#expiries.get(`${type} ${key}`) ?? [];
    const recent = expiries.filter((expiry) => expiry > this.now().getTime());
    this.#expiries.set(`${type} ${key}`, recent);
    return recent;
  }
}
