import {
  ApplicationFailure,
  CancelledFailure,
  type Client,
  WorkflowFailedError,
  type WorkflowHandle,
} from '@temporalio/client';
import { BadRequest, FailureType } from '../model/errors.js';
import type { Result } from '../model/result/result.js';
import { messageOf } from '../model/text.js';
import { follow } from './follow.js';
import { cancelled } from './terminal/failure.js';
import { EXIT, type Progress } from './terminal/progress.js';
import { describeResult } from './terminal/result.js';

/** The cause of a failed workflow or update, as the error that sets the exit code. */
export const asError = (cause: unknown): Error =>
  cause instanceof ApplicationFailure && cause.type === FailureType.badRequest
    ? new BadRequest(cause.message)
    : Object.assign(new Error(messageOf(cause)), cause instanceof ApplicationFailure && { name: cause.type });

/** The result, of a blocked run too. Undefined for a cancelled one. */
async function awaitResult(handle: WorkflowHandle): Promise<Result | undefined> {
  try {
    return await handle.result();
  } catch (error) {
    const cause = error instanceof WorkflowFailedError ? error.cause : error;
    if (cause instanceof CancelledFailure) return undefined;
    const [details] = (cause instanceof ApplicationFailure && cause.details) || [];
    if ((details as Result | undefined)?.status === 'block') return details as Result;
    throw asError(cause);
  }
}

/** Follows a workflow to its end. Undefined for a cancelled one. */
export function conclude(client: Client, handle: WorkflowHandle, progress: Progress): Promise<Result | undefined> {
  const done = new AbortController();
  return Promise.race([awaitResult(handle), follow(client, handle, progress, done.signal)]).finally(() => {
    done.abort();
    progress.stop();
  });
}

/** Prints one result, or several as a list. Returns the exit code. */
export function present(ended: (Result | undefined)[], { json }: { json?: boolean }): number {
  const results = ended.filter((result) => result !== undefined);
  if (results.length < ended.length) throw cancelled();
  if (json) console.log(JSON.stringify(results.length > 1 ? results : results[0], null, 2));
  else console.log(results.map(describeResult).join('\n\n'));
  return results.some(({ status }) => status === 'block') ? EXIT.blocked : EXIT.ok;
}
