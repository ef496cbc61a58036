// Turns Ctrl-C and SIGTERM into requests: the first to stop, the second to hurry. The third exits.

// npm passes on a Ctrl-C that the terminal has already sent to every process, so it arrives twice.
const ECHO_MS = 500;

/** From this call on, the two signals no longer end the process by themselves. */
export function catchInterrupts(): { stop: AbortSignal; hurry: AbortSignal } {
  const stop = new AbortController();
  const hurry = new AbortController();
  let lastAt = -Infinity;
  const onSignal = () => {
    if (performance.now() - lastAt < ECHO_MS) return;
    lastAt = performance.now();
    if (hurry.signal.aborted) process.exit(1);
    (stop.signal.aborted ? hurry : stop).abort();
  };
  process.on('SIGINT', onSignal).on('SIGTERM', onSignal);
  return { stop: stop.signal, hurry: hurry.signal };
}
