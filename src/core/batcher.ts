// Merges concurrent requests into one call, so that a hundred callers cost one SQL statement.

interface Request<Item, Result> {
  item: Item;
  resolve: (result: Result) => void;
  reject: (error: unknown) => void;
}

export class Batcher<Item, Result> {
  #requests: Request<Item, Result>[] = [];
  #flushing = false;

  /**
   * `flush` gives one result for each item, in order. One batch is under way at a time. If it fails
   * with an error that `blamesAnItem`, its halves are tried apart, so only that item's caller gets it.
   */
  constructor(
    private readonly flush: (items: Item[]) => Promise<Result[]>,
    private readonly maxSize = 1000,
    private readonly blamesAnItem: (error: unknown) => boolean = () => false,
  ) {}

  submit(item: Item): Promise<Result> {
    return new Promise((resolve, reject) => {
      this.#requests.push({ item, resolve, reject });
      if (!this.#flushing) void this.#flushAll();
    });
  }

  async #flushAll(): Promise<void> {
    this.#flushing = true;
    do {
      // Callers that were woken by the same event get to submit before the batch leaves.
      await new Promise(setImmediate);
      await this.#flush(this.#requests.splice(0, this.maxSize));
    } while (this.#requests.length > 0);
    this.#flushing = false;
  }

  async #flush(batch: Request<Item, Result>[]): Promise<void> {
    try {
      const results = await this.flush(batch.map((request) => request.item));
      if (results.length !== batch.length)
        throw new Error(`a batch of ${batch.length} gave ${results.length} results`);
      results.forEach((result, index) => batch[index]?.resolve(result));
    } catch (error) {
      if (batch.length === 1 || !this.blamesAnItem(error)) {
        for (const request of batch) request.reject(error);
        return;
      }
      await this.#flush(batch.splice(0, batch.length / 2));
      await this.#flush(batch);
    }
  }
}
