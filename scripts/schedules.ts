import { status } from '@grpc/grpc-js';
import {
  type Client,
  isGrpcServiceError,
  ScheduleAlreadyRunning,
  type ScheduleHandle,
  type ScheduleOptions,
} from '@temporalio/client';
import { BadRequest } from '../model/errors.js';
import { isTimeZone } from '../model/time.js';
import { taskQueue } from '../workers/config.js';
import { summaryOf, WORKFLOWS } from './client.js';

/** A schedule that exists gets the new times and request, and stays paused if it was. */
async function save({ schedule }: Client, options: ScheduleOptions): Promise<ScheduleHandle> {
  try {
    return await schedule.create(options);
  } catch (error) {
    if (!(error instanceof ScheduleAlreadyRunning)) throw error;
    const handle = schedule.getHandle(options.scheduleId);
    const { spec, action, policies } = options;
    await handle.update(({ state }) => ({ spec, action, policies, state }));
    return handle;
  }
}

function refuseCron(error: unknown): never {
  const cause = (error instanceof Error && error.cause) || error;
  if (isGrpcServiceError(cause) && cause.code === status.INVALID_ARGUMENT)
    throw new BadRequest(`--cron: ${cause.details}`);
  throw error instanceof TypeError ? new BadRequest(`--cron: ${error.message}`) : error;
}

interface Timing {
  id: string;
  cron: string;
  timeZone: string;
  overlap: 'BUFFER_ALL' | 'BUFFER_ONE';
}

export function checkTimeZone(timeZone: string): void {
  if (!isTimeZone(timeZone)) throw new BadRequest('--time-zone: must be a time zone such as Europe/Berlin');
}

export const saveSchedule = (
  client: Client,
  kind: keyof typeof WORKFLOWS,
  request: object,
  { id, cron, timeZone, overlap }: Timing,
): Promise<ScheduleHandle> =>
  save(client, {
    scheduleId: id,
    spec: { cronExpressions: [cron], timezone: timeZone },
    action: {
      type: 'startWorkflow',
      workflowType: WORKFLOWS[kind],
      workflowId: id,
      staticSummary: summaryOf(kind, request),
      taskQueue: taskQueue(),
      args: [request],
    },
    policies: { overlap },
  }).catch(refuseCron);
