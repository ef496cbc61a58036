// Wraps an app's handlers in the middleware of its `app.use`.
import type { Handler, RunContext } from '../definitions/handler.js';
import { WatchedPromise } from '../worker/watched-promise.js';

/** `next` runs the rest and gives the handler's result. A middleware that returns nothing keeps that result. */
export type Middleware<Server> = (
  context: RunContext<unknown, Server>,
  next: () => Promise<unknown>,
) => unknown;

type AnyHandler = Handler<unknown, unknown>;

/** `middleware` is read at each run, so it also wraps a handler that was registered before it. */
export function wrapped(handler: AnyHandler, middleware: Middleware<unknown>[]): AnyHandler {
  const from = (index: number, context: Parameters<AnyHandler>[0]): unknown => {
    const outer = middleware[index];
    return outer ? around(outer, context, () => from(index + 1, context)) : handler(context);
  };
  return (context) => from(0, context);
}

// Forgetting to return or to await `next()` must not lose a result, a snooze or an error.
async function around(
  middleware: Middleware<unknown>,
  context: RunContext<unknown, unknown>,
  inner: () => unknown,
): Promise<unknown> {
  const last: { call?: Promise<unknown>; isWatched?: boolean; hasSettled?: boolean } = {};
  const returned = await middleware(context, () => {
    last.isWatched = last.hasSettled = false;
    last.call = new Promise((resolve) => resolve(inner())).finally(() => (last.hasSettled = true));
    const watched = WatchedPromise.of(last.call);
    watched.whenWatched(() => (last.isWatched = true));
    return watched;
  });
  // A middleware that has awaited the error and goes on has dealt with it.
  const hasAwaited = last.isWatched && last.hasSettled;
  const result = await (hasAwaited ? last.call?.catch(() => undefined) : last.call);
  return returned === undefined ? result : returned;
}
