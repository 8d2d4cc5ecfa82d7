import { status } from '@grpc/grpc-js';
import { field, withFields } from './wire.js';

/** The trailers of a refusal by a gateway, which has a status and nothing of Spark's. */
export const refusal = (code, message) => ({ 'grpc-status': code, 'grpc-message': encodeURIComponent(message) });

/** The trailers of an exception in Spark: a google.rpc.Status that holds an ErrorInfo. */
export function exception(message, { errorClass, sqlState, type = 'org.apache.spark.sql.AnalysisException' } = {}) {
  const text = errorClass ? `[${errorClass}] ${message} SQLSTATE: ${sqlState}` : message;
  const metadata = Object.entries({ classes: JSON.stringify([type, 'java.lang.Exception']), errorClass, sqlState })
    .filter(([, value]) => value)
    .map(([key, value]) => field(3, field(1, key), field(2, value)));
  const info = field(2, field(1, type), field(2, 'org.apache.spark'), ...metadata);
  const details = Buffer.concat([
    Buffer.from([0x08, status.INTERNAL]),
    field(2, text),
    field(3, field(1, 'type.googleapis.com/google.rpc.ErrorInfo'), info),
  ]);
  return { ...refusal(status.INTERNAL, text), 'grpc-status-details-bin': details.toString('base64') };
}

const OBSERVED_METRICS = 6;
const SPARK_VERSION = 8;

/**
 * An interceptor for `startProxy` that drops observed metrics, as a busy driver does before Spark 4.2: all of them,
 * or with a seed each by the toss of a coin. Its `dropped` counts them.
 */
export function dropMetrics(seed) {
  let state = seed;
  const toss = () => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return state >= 2 ** 31;
  };
  const keep = (metrics) => {
    if (seed !== undefined && toss()) return metrics;
    intercept.dropped++;
  };
  function intercept(call) {
    if (['ExecutePlan', 'ReattachExecute'].includes(call.method))
      call.rewrites.push((reply) => withFields(reply, OBSERVED_METRICS, keep));
  }
  intercept.dropped = 0;
  return intercept;
}

/** An interceptor for `startProxy` by which the server says that it is this version of Spark. */
export const claimVersion = (version) => (call) => {
  if (call.method === 'AnalyzePlan')
    call.rewrites.push((reply) => withFields(reply, SPARK_VERSION, () => field(1, version)));
};
