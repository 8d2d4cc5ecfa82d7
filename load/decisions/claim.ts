import { isDeepStrictEqual } from 'node:util';
import type { LoadRow, LoadState } from '../../governance/tables.js';
import { BadRequest } from '../../model/errors.js';
import { identifyingKeys } from '../../model/request/identity.js';
import { type Kind, parseRequestKeys, type Request } from '../../model/request/request.js';
import type { Liveness } from '../context/lease.js';

/** A stored request is parsed again, which gives it the defaults that releases have added since. */
export function idempotencyFields(kind: Kind, request: Request): unknown {
  const parsed = parseRequestKeys(kind, request);
  return JSON.parse(JSON.stringify(identifyingKeys(parsed.problems ? request : parsed.value)));
}

/**
 * - `own`: an earlier attempt of this activity has claimed it.
 * - `start`: nothing is committed under the id.
 * - `contend`: another run has it open, or died so.
 * - `resume`: a part of its plan is committed.
 * - `repeat`: all of its plan is committed.
 */
export type ClaimAction = 'own' | 'start' | 'contend' | 'resume' | 'repeat';

const BY_STATE: Record<LoadState, ClaimAction> = {
  free: 'start',
  open: 'contend',
  partial: 'resume',
  landed: 'repeat',
};

export function claimAction(load: Pick<LoadRow, 'claim' | 'state'> | undefined, claim: string): ClaimAction {
  return load?.claim === claim ? 'own' : BY_STATE[load?.state ?? 'free'];
}

/** Only the same request can go on from committed rows. A reprocess takes its request from the load, and so is the same. */
export const isRepeat = (load: Pick<LoadRow, 'kind' | 'request'>, kind: Kind, request: Request): boolean =>
  load.kind === kind &&
  (kind === 'reprocess' ||
    isDeepStrictEqual(idempotencyFields(kind, JSON.parse(load.request)), idempotencyFields(kind, request)));

export function checkRepeat(load: Pick<LoadRow, 'loadId' | 'kind' | 'request'>, kind: Kind, request: Request): void {
  if (!isRepeat(load, kind, request))
    throw new BadRequest(
      `loadId: "${load.loadId}" has committed rows under a different request. Send that request again, or choose another id.`,
    );
}

export interface Rival {
  isThisRun: boolean;
  liveness?: Liveness;
  isInReview: boolean;
}

/** What to do about the owner of an open load. One that would not end soon is not waited for. */
export function contentionAction(
  { loadId, kind, workflowId }: Pick<LoadRow, 'loadId' | 'kind' | 'workflowId'>,
  { isThisRun, liveness, isInReview }: Rival,
): 'wait' | 'recover' {
  if (isThisRun) throw new BadRequest(`loadId: this workflow has started "${loadId}" already, and not recorded it.`);
  if (liveness === 'running' && kind === 'stream')
    throw new BadRequest(`loadId: the stream "${loadId}" is running, as the workflow "${workflowId}".`);
  if (liveness && isInReview)
    throw new BadRequest(
      `loadId: "${loadId}" waits for a steward, as the workflow "${workflowId}". Approve or deny it.`,
    );
  return liveness ? 'wait' : 'recover';
}
