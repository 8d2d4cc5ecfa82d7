import type { ActivityOptions } from '@temporalio/workflow';
import type { StepKeys } from '../model/request/governance-keys.js';
import { millisecondsOf } from '../model/time.js';
import { proxyWithSummaries } from './ui.js';

/** For `proxyActivities<WeirActivities>`. Transient faults are retried for about eight minutes. */
export const weirActivityOptions: ActivityOptions = {
  startToCloseTimeout: '7 days',
  heartbeatTimeout: '10 seconds',
  // By default a workflow would move on while Spark still writes.
  cancellationType: 'WAIT_CANCELLATION_COMPLETED',
  retry: { initialInterval: '1 second', maximumInterval: '30 seconds', maximumAttempts: 20 },
};

/** What a caller may change of those. */
export type StepOptions = Pick<
  ActivityOptions,
  'retry' | 'taskQueue' | 'priority' | `${'startToClose' | 'scheduleToClose' | 'scheduleToStart' | 'heartbeat'}Timeout`
>;

/** The request is yet to be checked. What is wrong in it is left out here, so that the first step runs and names it. */
function askedFor(request: { steps?: StepKeys } | undefined): StepOptions {
  const { maximumAttempts = 0, timeout, taskQueue } = request?.steps ?? {};
  const ms = typeof timeout === 'string' ? millisecondsOf(timeout) : 0;
  return {
    ...(Number.isInteger(maximumAttempts) &&
      maximumAttempts > 0 &&
      maximumAttempts < 2 ** 31 && { retry: { maximumAttempts } }),
    ...(ms > 0 && { startToCloseTimeout: ms, scheduleToStartTimeout: ms }),
    ...(typeof taskQueue === 'string' && taskQueue && { taskQueue }),
  };
}

/** Later options win, also within the retry policy. */
const stepOptions = (...all: (StepOptions | undefined)[]): ActivityOptions => ({
  ...Object.assign({}, weirActivityOptions, ...all),
  retry: Object.assign({}, weirActivityOptions.retry, ...all.map((options) => options?.retry)),
});

/** The activities as a request asks for them. `over` wins over the request, and the request over `under`. */
export const stepsFor = <Activities extends object>(
  request: { steps?: StepKeys } | undefined,
  { under, over }: { under?: StepOptions; over?: StepOptions } = {},
): Activities => proxyWithSummaries<Activities>(stepOptions(under, askedFor(request), over));
