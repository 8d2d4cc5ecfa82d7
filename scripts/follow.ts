import { setTimeout as sleep } from 'node:timers/promises';
import type { Client, WorkflowExecutionDescription, WorkflowHandle } from '@temporalio/client';
import type { StageProgress } from '../load/context/heartbeat.js';
import { TARGET_BUSY } from '../model/errors.js';
import type { StreamResult } from '../model/result/stream.js';
import { stepLabel } from '../model/run/labels.js';
import type { PendingReview } from '../model/run/run.js';
import { taskQueue } from '../workers/config.js';
import { WORKFLOWS } from './client.js';
import type { Progress } from './terminal/progress.js';
import { batchLine, totalsLine } from './terminal/result.js';

export class NoWorker extends Error {}

const POLL_MS = 500;
/** A worker needs some seconds to start, and more if it has to bundle its workflows. */
const PATIENCE_MS = { silent: 2000, worker: 20_000 };
const SCHEDULED = 1;
const QUERY_MS = 2000;

type RawDescription = WorkflowExecutionDescription['raw'];

/** Why the current step is tried again. A description comes as the server has it, so the codecs have yet to decode that. */
async function readLastFailure(
  { raw, workflowId }: WorkflowExecutionDescription,
  { options }: Client,
): Promise<string | undefined> {
  const [step] = raw.pendingActivities ?? [];
  const { message, encodedAttributes } = step?.lastFailure ?? {};
  if (!encodedAttributes) return message ?? undefined;
  const { namespace, loadedDataConverter: converter } = options;
  const context = {
    type: 'activity',
    namespace,
    workflowId,
    activityId: step?.activityId ?? undefined,
    isLocal: false,
  } as const;
  let payloads = [encodedAttributes];
  for (const codec of converter.payloadCodecs.toReversed()) payloads = await codec.decode(payloads, context);
  return payloads.map((payload) => converter.payloadConverter.fromPayload<{ message: string }>(payload))[0]?.message;
}

function showStep(
  raw: RawDescription,
  client: Client,
  progress: Progress,
  totals?: StreamResult,
  cause?: string,
): void {
  const [step] = raw.pendingActivities ?? [];
  const children = raw.pendingChildren?.map(({ workflowId }) => workflowId?.split('/').at(-1));
  if (children?.length) progress.show(`Loading ${children.join(', ')}`);
  if (!step) return;
  const [details] = step.heartbeatDetails?.payloads ?? [];
  const { payloadConverter, payloadCodecs } = client.options.loadedDataConverter;
  // Encrypted progress is not worth decoding twice a second.
  const isReadable = details && payloadCodecs.length === 0;
  const tasks = isReadable ? payloadConverter.fromPayload<StageProgress | undefined>(details) : undefined;
  const name = stepLabel(step.activityType?.name ?? '');
  const due = Number(step.scheduledTime?.seconds ?? 0) * 1000;
  const isWaiting = step.lastFailure?.applicationFailureInfo?.type === TARGET_BUSY;
  if (cause) progress.note(isWaiting ? cause : `${name} failed, and is tried again: ${cause}`);
  if (step.state === SCHEDULED && Date.now() - due > PATIENCE_MS.worker)
    progress.note('No worker is taking the next step. The run goes on when one does.');
  const doing = tasks?.total ? `${name}: ${tasks.done} of ${tasks.total} tasks` : name;
  progress.show(totals ? totalsLine(totals) : doing);
}

export async function isAnyWorkerListed({ workflowService, options }: Client): Promise<boolean> {
  const queue = { namespace: options.namespace, taskQueue: { name: taskQueue() } };
  return (await workflowService.describeTaskQueue(queue)).pollers.length > 0;
}

/** Prints each batch of a stream once, and returns its totals. A query waits for a worker, so it has a deadline. */
function printer(client: Client, handle: WorkflowHandle, progress: Progress): () => Promise<StreamResult | undefined> {
  let printed: number | undefined;
  return async () => {
    const asking = client.withDeadline(Date.now() + QUERY_MS, () => handle.query<StreamResult>('progress'));
    const totals = await asking.catch(() => undefined);
    if (!totals) return undefined;
    for (const batch of totals.latestBatches.slice(0, totals.batches - (printed ?? totals.batches)).reverse())
      progress.print(batchLine(batch));
    printed = totals.batches;
    return totals;
  };
}

export const queryReview = (client: Client, handle: WorkflowHandle): Promise<PendingReview | null> =>
  client.withDeadline(Date.now() + QUERY_MS, () => handle.query<PendingReview | null>('review')).catch(() => null);

function showReview({ reason, until }: PendingReview, { workflowId }: WorkflowHandle, progress: Progress): void {
  progress.note(
    `${reason} Until ${until} a steward can run "weir approve ${workflowId}" or "weir deny ${workflowId}".`,
  );
  progress.show('Waiting for a steward');
}

/** Shows a workflow's progress until `done`. Rejects when no worker takes it up. */
export async function follow(
  client: Client,
  handle: WorkflowHandle,
  progress: Progress,
  done: AbortSignal,
): Promise<never> {
  const started = Date.now();
  const printBatches = printer(client, handle, progress);
  for (let isTaken = false; ; ) {
    await sleep(POLL_MS, undefined, { signal: done });
    const description = await handle.describe().catch(() => undefined);
    if (!description) continue;
    // A stream's history starts again from time to time.
    isTaken ||= description.historyLength > 2;
    const totals = isTaken && description.type === WORKFLOWS.stream ? await printBatches() : undefined;
    const isIdle = !description.raw.pendingActivities?.length && !description.raw.pendingChildren?.length;
    const review = isTaken && isIdle && (await queryReview(client, handle));
    const cause = await readLastFailure(description, client).catch(() => 'its cause cannot be decoded.');
    done.throwIfAborted();
    if (review) showReview(review, handle, progress);
    showStep(description.raw, client, progress, totals, cause);
    const waited = Date.now() - started;
    if (isTaken || waited < PATIENCE_MS.silent) continue;
    if (waited < PATIENCE_MS.worker) {
      // One that is listed is most likely just busy.
      if (!(await isAnyWorkerListed(client)))
        progress.note(
          `Waiting up to ${PATIENCE_MS.worker / 1000} seconds for a worker on the task queue "${taskQueue()}".`,
        );
      continue;
    }
    throw new NoWorker(
      `Temporal is running, but no worker takes work from the task queue "${taskQueue()}". Start one with "weir worker".`,
    );
  }
}
