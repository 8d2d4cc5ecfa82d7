import type { Stream } from '../request/request.js';
import type { Report } from '../result/result.js';
import { count } from '../text.js';

/** What a stream remembers of its failed batches, since its start or the last `resume`. */
export interface FailureCounts {
  failedInARow: number;
  failedInTotal: number;
  rerouting: boolean;
}

export const NO_FAILURES: FailureCounts = { failedInARow: 0, failedInTotal: 0, rerouting: false };

export interface Decision {
  action: 'halt' | 'warn' | 'reroute';
  reason: string;
}

/** A batch that is validated and not yet written. The counts include it. */
export interface InterventionContext extends Report, Omit<FailureCounts, 'rerouting'> {
  /** The stream's. */
  loadId: string;
  batch: number;
  /** The request's `intervention.options`. */
  options: Record<string, unknown>;
}

export type Intervention = (context: InterventionContext) => Decision | undefined | Promise<Decision | undefined>;

export const hasFailed = ({ findings }: Report): boolean => findings.some(({ severity }) => severity === 'error');

export const countFailure = (watch: FailureCounts, failed: boolean): FailureCounts => ({
  ...watch,
  failedInARow: failed ? watch.failedInARow + 1 : 0,
  failedInTotal: watch.failedInTotal + Number(failed),
});

type Threshold = Exclude<Stream['intervention'], { use: string } | undefined>;

export const afterFailures =
  ({ afterFailedBatches, counted, action }: Threshold): Intervention =>
  ({ failedInARow, failedInTotal }) => {
    const [failed, how] = counted === 'inARow' ? [failedInARow, 'in a row'] : [failedInTotal, 'in total'];
    const batches = count(failed, 'batch', 'batches');
    return failedInARow > 0 && failed >= afterFailedBatches
      ? { action, reason: `${batches} ${how} had faulty rows.` }
      : undefined;
  };
