import { status } from '@grpc/grpc-js';
import { Context } from '@temporalio/activity';
import { type Client, isGrpcServiceError, type WorkflowHandle } from '@temporalio/client';
import type { Payload } from '@temporalio/common';
import { BadRequest } from '../../model/errors.js';
import { identityOf } from '../../model/request/identity.js';
import { hasTemplate } from '../../model/request/schedule.js';
import { type Start, slotId } from '../../model/run/run.js';
import { derivedId } from '../../spark/ids.js';
import { currentOwner } from './lease.js';

/**
 * The default id of a load that another workflow asks for: of that workflow's first attempt, of what it asks, and of how
 * often it has asked that before. A workflow does not know its first attempt, so that is read from the histories.
 */

type Event = NonNullable<Awaited<ReturnType<WorkflowHandle['fetchHistory']>>['events']>[number];
type Execution = { workflowId: string; runId: string };

/** What all attempts of a run share. */
interface Origin {
  id: string;
  /** Of its slot or first start, where it can come again. */
  time?: number;
  /** Whether it, or a workflow above it, has a retry policy. */
  isRetried: boolean;
}

/** Undefined once the history has expired. */
async function readFirstEvent({ workflowService, options }: Client, execution: Execution): Promise<Event | undefined> {
  const { history } = await workflowService
    .getWorkflowExecutionHistory({ namespace: options.namespace, execution, maximumPageSize: 1 })
    .catch((error: unknown) =>
      isGrpcServiceError(error) && error.code === status.NOT_FOUND ? { history: null } : Promise.reject(error),
    );
  return history?.events?.[0];
}

async function decodeAll({ options }: Client, workflowId: string, given?: Payload[] | null): Promise<unknown[]> {
  const { payloadCodecs, payloadConverter } = options.loadedDataConverter;
  let payloads = given ?? [];
  for (const codec of payloadCodecs.toReversed())
    payloads = await codec.decode(payloads, { type: 'workflow', namespace: options.namespace, workflowId });
  return payloads.map((payload) => payloadConverter.fromPayload(payload));
}

/** What an event asks for, if it starts a child or a load. */
async function identityIn(client: Client, workflowId: string, event: Event): Promise<string | undefined> {
  const { startChildWorkflowExecutionInitiatedEventAttributes: child, activityTaskScheduledEventAttributes: step } =
    event;
  if (!child && step?.activityType?.name !== 'resolveContract') return undefined;
  const args = await decodeAll(client, child?.workflowId ?? workflowId, (child ?? step)?.input?.payloads);
  return [child?.workflowType?.name, ...args.map(identityOf)].join();
}

/** Names a call that its workflow has not numbered. As in `asCaller`, one that has failed does not count. */
async function nameCall(
  client: Client,
  { workflowId, runId }: Execution,
  isCall: (event: Event) => boolean,
): Promise<string> {
  const events = (await client.workflow.getHandle(workflowId, runId).fetchHistory()).events ?? [];
  const upToCall = events.slice(0, events.findIndex(isCall) + 1);
  const failed = new Set(
    upToCall.map((event) => String(event.childWorkflowExecutionFailedEventAttributes?.initiatedEventId)),
  );
  const identities = await Promise.all(
    upToCall.map((event) => (failed.has(String(event.eventId)) ? undefined : identityIn(client, workflowId, event))),
  );
  return `${identities.at(-1)} ${identities.filter((identity) => identity === identities.at(-1)).length}`;
}

const textIn = (payload?: Payload): string | undefined =>
  payload?.data ? JSON.parse(Buffer.from(payload.data).toString()) : undefined;

async function findOrigin(client: Client, execution: Execution): Promise<Origin | undefined> {
  const event = await readFirstEvent(client, execution);
  const start = event?.workflowExecutionStartedEventAttributes;
  if (!start) return undefined;
  const { continuedExecutionRunId: before, parentWorkflowExecution: parent, parentWorkflowNamespace } = start;
  if (before && (start.attempt ?? 1) > 1) {
    const first = await findOrigin(client, { ...execution, runId: before });
    if (first) return first;
    throw new BadRequest(
      `loadId: is needed, since the history of the first attempt of "${execution.workflowId}" has expired.`,
    );
  }
  const isRetried = Boolean(start.retryPolicy);
  const startedAt = Number(event.eventTime?.seconds) * 1000;
  const own = {
    id: start.originalExecutionRunId || execution.runId,
    time: isRetried ? startedAt : undefined,
    isRetried,
  };
  if (before) return own;
  const { TemporalScheduledById: schedule, TemporalScheduledStartTime: slot } =
    start.searchAttributes?.indexedFields ?? {};
  const slotTime = new Date(textIn(slot) ?? Number.NaN);
  if (slot) return { ...own, id: slotId(textIn(schedule) ?? '', slotTime), time: slotTime.getTime() };
  const above =
    parent && parentWorkflowNamespace === client.options.namespace
      ? await findOrigin(client, parent as Execution)
      : undefined;
  if (!above?.isRetried) return own;
  const call = await nameCall(
    client,
    parent as Execution,
    ({ eventId }) => String(eventId) === String(start.parentInitiatedEventId),
  );
  return { ...above, id: derivedId(above.id, call) };
}

export const callId = (origin: string, ...call: unknown[]): string => `${origin}-${derivedId(...call).slice(-12)}`;

/** The start with a default id and a time that stay the same when the workflows above the load are tried again.
 * `runLoadId` is that of the run itself, under which the same request may have been loaded. */
export async function settleStart(request: unknown, start: Start): Promise<Start & { runLoadId?: string }> {
  const { caller, isChild, defaultLoadId } = start;
  const hasId = (request as { loadId?: unknown } | undefined)?.loadId !== undefined;
  if ((defaultLoadId && !caller && !isChild) || (hasId && !hasTemplate(JSON.stringify(request)))) return start;
  const { client, info } = Context.current();
  const { workflowId, runId } = caller ?? currentOwner();
  const origin = await findOrigin(client, { workflowId, runId });
  if (!origin && caller) throw new BadRequest(`loadId: is needed, since the history of "${workflowId}" has expired.`);
  if (!origin || !(caller || origin.isRetried)) return start;
  const settled = (id: string): Start => ({ ...start, defaultLoadId: id, startTime: origin.time ?? start.startTime });
  if (caller)
    return {
      ...settled(callId(origin.id, identityOf(request), caller.nth)),
      runLoadId: caller.nth === 1 ? origin.id : undefined,
    };
  if (defaultLoadId) return settled(origin.id);
  const isThisStep = (event: Event): boolean =>
    event.activityTaskScheduledEventAttributes?.activityId === info.activityId;
  return settled(callId(origin.id, await nameCall(client, { workflowId, runId }, isThisStep)));
}
