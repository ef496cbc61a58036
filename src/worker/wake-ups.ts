// Spaces out the wake-ups that a worker's completions send to the scheduler. PostgreSQL commits the
// transactions that notify one at a time, so with one each the workers would queue up behind each other.

const GAP_MS = 20;

export class WakeUps {
  #lastAt = -Infinity;
  #owed: NodeJS.Timeout | undefined;

  constructor(private readonly wakeAlone: () => void) {}

  /** Whether this statement should wake it. If not, a later one or `wakeAlone` does. */
  due(urgent: boolean): boolean {
    const now = performance.now();
    if (!urgent && now - this.#lastAt < GAP_MS) {
      this.#owed ??= setTimeout(() => this.due(true) && this.wakeAlone(), 2 * GAP_MS).unref();
      return false;
    }
    clearTimeout(this.#owed);
    this.#owed = undefined;
    this.#lastAt = now;
    return true;
  }

  close(): void {
    clearTimeout(this.#owed);
  }
}
