import { type Attributes, context, SpanStatusCode, type TracerProvider, trace } from '@opentelemetry/api';
import type { Outcome } from '../model/run/run.js';
import type { LoadRow } from './tables.js';

/** One attempt of a step, in milliseconds since 1970. */
export interface Timing {
  name: string;
  start: number;
  end: number;
}

type Provider = TracerProvider & { forceFlush?(): Promise<void> };

const EXPORT_MS = 3000;

async function exporting(): Promise<Provider> {
  const [{ BasicTracerProvider, BatchSpanProcessor }, { OTLPTraceExporter }, { resourceFromAttributes }] =
    await Promise.all([
      import('@opentelemetry/sdk-trace-base'),
      import('@opentelemetry/exporter-trace-otlp-http'),
      import('@opentelemetry/resources'),
    ]);
  return new BasicTracerProvider({
    resource: resourceFromAttributes({ 'service.name': process.env.OTEL_SERVICE_NAME || 'weir' }),
    spanProcessors: [new BatchSpanProcessor(new OTLPTraceExporter({ timeoutMillis: EXPORT_MS }))],
  });
}

let own: Promise<Provider> | undefined;

/** With an OTLP endpoint in the environment spans go there, and otherwise to the process's own provider. */
async function provider(): Promise<Provider> {
  if (!process.env.OTEL_EXPORTER_OTLP_ENDPOINT && !process.env.OTEL_EXPORTER_OTLP_TRACES_ENDPOINT)
    return trace.getTracerProvider();
  own ??= exporting();
  return own;
}

function attributesOf(
  load: LoadRow,
  { status, contract, rows, datasetVersion, pipelineContext = {} }: Outcome,
): Attributes {
  const all = {
    load_id: load.loadId,
    workflow_id: load.workflowId,
    run_id: load.runId,
    status,
    'dataset.id': load.dataset,
    'dataset.version': datasetVersion,
    'contract.id': contract?.id,
    'contract.version': contract?.version,
    ...Object.fromEntries(Object.entries(rows ?? {}).map(([key, n]) => [`rows.${key}`, n])),
    ...Object.fromEntries(
      Object.entries(pipelineContext).map(([key, value]) => [
        `context.${key}`,
        typeof value === 'object' ? JSON.stringify(value) : value,
      ]),
    ),
  };
  return Object.fromEntries(Object.entries(all).map(([key, value]) => [`weir.${key}`, value]));
}

/** A run's steps may have been on several workers, so its spans are made at its end, from their journalled times. */
export async function emitSpans(load: LoadRow, outcome: Outcome, timings: Timing[]): Promise<void> {
  const current = await provider();
  const tracer = current.getTracer('weir');
  const startTime = new Date(load.startedAt);
  const attributes = attributesOf(load, outcome);
  const span = tracer.startSpan(`weir.${load.kind}`, { root: true, startTime, attributes });
  const within = trace.setSpan(context.active(), span);
  for (const { name, start, end } of timings)
    tracer.startSpan(name, { startTime: new Date(Math.max(start, startTime.getTime())) }, within).end(new Date(end));
  for (const { rule, severity, failedRows } of (outcome.findings ?? []).slice(0, 100))
    span.addEvent('weir.finding', { rule, severity, failed_rows: failedRows });
  if (outcome.status !== 'ok' && outcome.status !== 'warn')
    span.setStatus({ code: SpanStatusCode.ERROR, message: outcome.reason });
  span.end(new Date());
  await current.forceFlush?.();
}
