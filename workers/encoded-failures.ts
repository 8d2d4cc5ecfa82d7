import { createRequire } from 'node:module';
import { basename } from 'node:path';
import type { WorkerOptions } from '@temporalio/worker';
import { readBundle } from './own-workflows.js';

/** For `bundleWorkflowCode`, where a worker with payload codecs gets a bundle that was built beforehand. */
export const FAILURE_CONVERTER_PATH = createRequire(import.meta.url).resolve('temporal-weir/failure-converter');

/** A failure can quote data, and codecs see only payloads. A worker that has a failure converter of its own keeps it. */
export function withEncodedFailures(options: WorkerOptions, warn: (message: string) => void): WorkerOptions {
  const { dataConverter, workflowBundle: bundle } = options;
  if (!dataConverter?.payloadCodecs?.length || dataConverter.failureConverterPath) return options;
  const code = bundle && readBundle(bundle);
  if (code?.includes(basename(FAILURE_CONVERTER_PATH)) === false)
    warn(
      "The messages of workflows' failures are not encrypted. Build the workflowBundle with failureConverterPath: FAILURE_CONVERTER_PATH.",
    );
  return { ...options, dataConverter: { ...dataConverter, failureConverterPath: FAILURE_CONVERTER_PATH } };
}
