import { isDeepStrictEqual } from 'node:util';
import type { LoadRow, LoadState } from '../../governance/tables.js';
import { BadRequest } from '../../model/errors.js';
import { type Kind, parseRequestKeys, type Request, type Stream } from '../../model/request/request.js';
import type { Liveness } from '../context/lease.js';

/** Whether each key decides what lands. An orchestrator's context, for one, differs from try to try. */
const IDENTIFIES: Record<keyof Stream, boolean> = {
  source: true,
  target: true,
  transform: true,
  onViolation: true,
  references: true,
  checks: true,
  expectations: true,
  columns: true,
  extraColumns: true,
  resultColumns: true,
  userMetadata: true,
  metrics: true,
  samples: true,
  downgrade: true,
  allowedStatuses: true,
  variables: true,
  root: true,
  timeZone: true,
  trigger: true,
  intervention: true,
  loadId: false,
  pipelineContext: false,
  publicationMode: false,
  review: false,
  dryRun: false,
  draftOnViolation: false,
  bump: false,
};

/** A stored request is parsed again, which gives it the defaults that releases have added since. */
export function idempotencyFields(kind: Kind, request: Request): unknown {
  const parsed = parseRequestKeys(kind, request);
  const fields = Object.entries(parsed.problems ? request : parsed.value).filter(
    ([key]) => IDENTIFIES[key as keyof Stream],
  );
  return JSON.parse(JSON.stringify(Object.fromEntries(fields)));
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
export function checkRepeat(load: Pick<LoadRow, 'loadId' | 'kind' | 'request'>, kind: Kind, request: Request): void {
  const isSame = (): boolean =>
    isDeepStrictEqual(idempotencyFields(kind, JSON.parse(load.request)), idempotencyFields(kind, request));
  if (load.kind !== kind || (kind !== 'reprocess' && !isSame()))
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
