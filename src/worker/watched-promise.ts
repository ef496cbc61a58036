// A promise that knows whether anybody has awaited it, and that is never an unhandled rejection.

export class WatchedPromise<Value> extends Promise<Value> {
  static override readonly [Symbol.species] = Promise;

  #watched = false;
  #onWatched: (() => void) | undefined;

  static of<Value>(source: Promise<Value>): WatchedPromise<Value> {
    const promise = new WatchedPromise<Value>((resolve) => resolve(source));
    void Promise.prototype.then.call(promise, undefined, () => undefined);
    return promise;
  }

  /** Calls `listener` now if somebody has awaited this promise, and otherwise as soon as somebody does. */
  whenWatched(listener: () => void): void {
    if (this.#watched) listener();
    else this.#onWatched = listener;
  }

  // `await` calls this too, because the promise is not a plain one.
  override then<Kept = Value, Caught = never>(
    onValue?: ((value: Value) => Kept | PromiseLike<Kept>) | null,
    onError?: ((reason: unknown) => Caught | PromiseLike<Caught>) | null,
  ): Promise<Kept | Caught> {
    if (!this.#watched) this.#onWatched?.();
    this.#watched = true;
    return super.then(onValue, onError);
  }
}
