// @sandbox, because the tracer that it registers would stay for the files that run after it.
import { SpanKind, SpanStatusCode, trace } from '@opentelemetry/api';
import { InMemorySpanExporter, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-base';
import { NodeTracerProvider } from '@opentelemetry/sdk-trace-node';
import { QueuedJob } from '../../src/index.js';
import { until } from '../support/until.js';
import { withEachServedClient } from '../support/clients.js';

const exporter = new InMemorySpanExporter();
new NodeTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] }).register();
const tracer = trace.getTracer('shop');
const mail = new QueuedJob('mail', { backoff: 0 });
const named = (name) => exporter.getFinishedSpans().filter((span) => span.name === name);

withEachServedClient((createCluster) => {
  test("each run's span links to the span that added its job, and is the parent of the handler's", async () => {
    exporter.reset();
    const { jobs, worker } = await createCluster();
    const handler = async ({ attempt }) => {
      tracer.startSpan('smtp').end();
      if (attempt === 1) throw new Error('refused');
    };
    await worker([[mail, handler]]);
    const [adder, { id }] = await tracer.startActiveSpan('checkout', async (span) => [
      span.spanContext(),
      await jobs.add(mail),
    ]);
    await until(() => named('process mail').length === 2);

    const runs = named('process mail');
    const links = [{ context: { traceId: adder.traceId, spanId: adder.spanId } }];
    const run = { kind: SpanKind.CONSUMER, links, attributes: { 'messaging.message.id': id } };
    expect(runs).toMatchObject([
      { ...run, status: { code: SpanStatusCode.ERROR, message: 'refused' } },
      { ...run, status: { code: SpanStatusCode.UNSET } },
    ]);
    expect(named('smtp').map((it) => it.parentSpanContext.spanId)).toEqual(
      runs.map((it) => it.spanContext().spanId),
    );
  });
});
