// Gives each run an OpenTelemetry span, linked to the span that added its job.
import type { SpanOptions } from '@opentelemetry/api';
import { openTelemetry, parseTraceParent } from '../core/trace.js';
import type { Ending } from '../ledger/ending.js';
import type { Run } from './run-state.js';

/** A run is the root of a trace of its own: it can begin days after the request that added it. */
export function inSpan(run: Run, call: (run: Run) => Promise<Ending>): Promise<Ending> {
  const { claim } = run;
  const api = openTelemetry();
  if (!api) return call(run);
  const { SpanKind, SpanStatusCode, trace } = api;
  const adder = claim.traceParent === null ? undefined : parseTraceParent(claim.traceParent);
  const options: SpanOptions = {
    kind: SpanKind.CONSUMER,
    root: true,
    links: adder ? [{ context: adder }] : [],
    attributes: {
      'messaging.system': 'nightshift',
      'messaging.operation.name': 'process',
      'messaging.operation.type': 'process',
      'messaging.destination.name': claim.type,
      'messaging.message.id': claim.id,
      'nightshift.attempt': claim.attempt,
    },
  };
  return trace.getTracer('nightshift').startActiveSpan(`process ${claim.type}`, options, (span) => {
    if (!span.isRecording()) return call(run);
    return call(run).then((ending) => {
      const { error } = ending;
      if (error) {
        span.recordException(error);
        span.setAttribute('error.type', error.name);
        span.setStatus({ code: SpanStatusCode.ERROR, message: error.message });
      }
      span.end();
      return ending;
    });
  });
}
