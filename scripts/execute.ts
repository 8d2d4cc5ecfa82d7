import { randomUUID } from 'node:crypto';
import { type Client, WorkflowExecutionAlreadyStartedError, type WorkflowHandle } from '@temporalio/client';
import type { Submission, Sweep } from '../dve/model/submission.js';
import { BadRequest } from '../model/errors.js';
import type { Kind, ReprocessRequest, Request } from '../model/request/request.js';
import type { ResetRequest } from '../model/request/reset.js';
import type { UndoRequest } from '../model/request/upkeep.js';
import type { Result } from '../model/result/result.js';
import type { Pipeline } from '../pipeline/model/pipeline.js';
import { taskQueue } from '../workers/config.js';
import { summaryOf, WORKFLOWS, withClient } from './client.js';
import { conclude } from './conclude.js';
import { NoWorker, queryReview } from './follow.js';
import { failEarly, preflight } from './preflight.js';
import { findTemporal, startPrivateStack, withServers } from './servers.js';
import { answerFailure, failureOf, Interrupted } from './terminal/failure.js';
import { onInterrupt, type Progress } from './terminal/progress.js';

type Argument = Request | ReprocessRequest | ResetRequest | UndoRequest | Pipeline | Submission | Sweep;
type Command = keyof typeof WORKFLOWS;

/** A run that waits for a steward is meant to outlast the command. */
async function interrupt(handle: WorkflowHandle, client: Client, isStream: boolean, progress: Progress): Promise<void> {
  if (!isStream && (await queryReview(client, handle))) {
    const left = new Interrupted('The run goes on waiting.');
    progress.note(left.message);
    process.exit(answerFailure(failureOf(left)));
  }
  progress.note(`${isStream ? 'Halting' : 'Cancelling'}. Press Ctrl-C again to leave without waiting.`);
  await (isStream ? handle.signal('halt') : handle.cancel());
}

async function start(client: Client, kind: Command, request: Argument, progress: Progress): Promise<WorkflowHandle> {
  const isStream = kind === 'stream' && !(request as Request).dryRun;
  const workflowId = isStream ? String((request as Request).loadId) : `weir-${kind}-${randomUUID()}`;
  const handle = await client.workflow
    .start(WORKFLOWS[kind], {
      taskQueue: taskQueue(),
      workflowId,
      staticSummary: summaryOf(kind, request),
      args: [request],
    })
    .catch((error: unknown) => {
      if (!(error instanceof WorkflowExecutionAlreadyStartedError)) throw error;
      throw new BadRequest(`loadId: the stream "${workflowId}" is running already. "weir halt" stops it.`);
    });
  onInterrupt(() => void interrupt(handle, client, isStream, progress).catch(() => {}));
  if (isStream) progress.note(`The stream "${workflowId}" has started. Ctrl-C halts it.`);
  return handle;
}

/** Runs workflows in turn, on the servers at hand or on private ones. A cancelled one has no result, and is the last.
 * `beforeStack` runs only for private ones, and may return more of what they are for. */
export async function runWorkflows<Ended = Result>(
  kind: Command,
  requests: Argument[],
  beforeStack = (): unknown => undefined,
): Promise<(Ended | undefined)[]> {
  return withServers(async (started, progress) => {
    const found = await findTemporal();
    const resolved = found ? undefined : await beforeStack();
    return withClient(
      async (client) => {
        const results: (Ended | undefined)[] = [];
        for (const request of requests) {
          if (results.includes(undefined)) break;
          const handle = await start(client, kind, request, progress);
          const ended = conclude(client, handle, progress).catch(async (error: unknown) => {
            // Left in the queue, it would run whenever a worker next starts.
            if (error instanceof NoWorker) await handle.terminate(error.message);
            throw error;
          });
          results.push((await ended) as Ended | undefined);
        }
        return results;
      },
      found ?? (await startPrivateStack(started, progress, [requests, resolved])),
    );
  });
}

export async function execute(kind: Kind, requests: Request[]): Promise<(Result | undefined)[]> {
  const flights = await Promise.all(requests.map((request) => preflight(kind, request)));
  const checked = flights.map(({ request }) => request);
  return runWorkflows(kind, checked, () => {
    flights.forEach(failEarly);
    return flights.map(({ resolved }) => resolved?.request);
  });
}
