import { DefaultLogger, type LogEntry, makeTelemetryFilterString, Runtime } from '@temporalio/worker';
import { z } from 'zod';
import type { Services } from '../load/context/context.js';
import { BadRequest } from '../model/errors.js';
import { LOG_FORMATS, LOG_LEVELS } from '../model/settings.js';
import { messageOf } from '../model/text.js';
import { setting } from './config.js';
import { environment } from './environment.js';

/** Tells the worker's log and metrics of a run that has ended. */
export const observe: Services['observe'] = (kind, dataset, { status, loadId, rows, batch }) => {
  const { logger, metricMeter } = Runtime.instance();
  logger.info('Run recorded', { kind, dataset, loadId, status, rows });
  metricMeter.createCounter('weir_runs', undefined, 'Runs and batches, by verdict').add(1, { dataset, kind, status });
  const counter = metricMeter.createCounter('weir_rows', undefined, 'Rows that were validated');
  for (const [set, n] of Object.entries(rows ?? {})) counter.add(n, { dataset, set });
  if (!batch?.arrivedAt) return;
  metricMeter
    .createGauge(
      'weir_stream_lag_seconds',
      'float',
      undefined,
      "From the arrival of a batch's oldest row to its record",
    )
    .set(Math.max(Date.now() - Date.parse(batch.arrivedAt), 0) / 1000, { dataset, stream: batch.stream });
};

const SHOWN = ['workflowId', 'activityType', 'attempt', 'kind', 'dataset', 'loadId', 'status', 'rows'];

/** One line, where the SDK would print its whole context and a stack. */
function lineOf({ level, message, meta = {} }: LogEntry, format: string): string {
  const time = new Date().toISOString();
  const error = meta.error && messageOf(meta.error);
  const fields = Object.fromEntries(SHOWN.flatMap((key) => (meta[key] === undefined ? [] : [[key, meta[key]]])));
  if (format === 'json') return JSON.stringify({ time, level: level.toLowerCase(), message, ...fields, error });
  const about = Object.entries(fields).map(([key, value]) => ` ${key}=${JSON.stringify(value)}`);
  return `${time} ${message}${about.join('')}${error ? `: ${error}` : ''}`;
}

export interface Outlets {
  log?: (line: string) => void;
  /** Gets the notices of a worker that keeps no log. */
  notify?: (message: string) => void;
}

/** Sets up the process's logs and, unless the worker is a command's private one, its metrics. */
export function installTelemetry({ log, notify = console.error }: Outlets): void {
  const { WEIR_LOG_LEVEL, WEIR_LOG_FORMAT, WEIR_METRICS: bindAddress } = environment();
  const level = setting('WEIR_LOG_LEVEL', z.enum(LOG_LEVELS), WEIR_LOG_LEVEL || 'info');
  const format = setting(
    'WEIR_LOG_FORMAT',
    z.enum(LOG_FORMATS),
    WEIR_LOG_FORMAT || (process.stderr.isTTY ? 'text' : 'json'),
  );
  try {
    Runtime.install({
      logger: new DefaultLogger(level.toUpperCase() as Uppercase<typeof level>, (entry) => {
        if (!log && entry.meta?.isNotice) notify(entry.message);
        // The SDK tells of every change in its own state.
        if (level === 'debug' || entry.level !== 'INFO' || !entry.meta?.sdkComponent) log?.(lineOf(entry, format));
      }),
      telemetryOptions: {
        logging: { filter: makeTelemetryFilterString({ core: 'ERROR', other: 'ERROR' }), forward: {} },
        metrics: log && bindAddress ? { prometheus: { bindAddress, countersTotalSuffix: true } } : undefined,
      },
      shutdownSignals: [],
    });
  } catch (error) {
    throw new BadRequest(`metrics: needs a free address such as 127.0.0.1:9464: ${messageOf(error).split('\n')[0]}`);
  }
}
