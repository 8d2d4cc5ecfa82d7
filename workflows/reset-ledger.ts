import type { StreamActivities } from '../activities/types.js';
import type { ResetRequest, ResetResult } from '../model/request/reset.js';
import { unwrapFailure } from './failures.js';
import { weirActivityOptions } from './steps.js';
import { proxyWithSummaries } from './ui.js';

const steps = proxyWithSummaries<StreamActivities>(weirActivityOptions);

/** Changes where a stream, or the incremental loads of a target, go on. It writes no rows. */
export function resetLedger(request: ResetRequest): Promise<ResetResult> {
  return steps.rewriteLedger(request).catch((error: unknown) => Promise.reject(unwrapFailure(error)));
}
