import { isStreaming } from '../../model/request/endpoints.js';
import { type PublicationMode, reviewMs } from '../../model/request/governance-keys.js';
import type { Request, RunRequest } from '../../model/request/request.js';
import { millisecondsOf } from '../../model/time.js';

/** What the steps do differently for each kind of run. No step asks whether its run is dry. */
export interface Policy {
  /** `schema` stands for a source whose rows are yet to come. */
  pins: 'whole' | 'increment' | 'schema';
  /** False in a dry run and a profile, which leave no rows, drafts, reservations or metrics. */
  persists: boolean;
  /** A read hands its snapshot to its caller. */
  keepsSnapshot: boolean;
  /** Whether it commits even no rows, as a load does to make or empty its table. */
  commitsEmpty: boolean;
  /** Whether it starts over when its target is gone. */
  rebuildsTarget: boolean;
  publishes: readonly PublicationMode[];
  /** How long it waits for a steward where it would block. 0 for not at all. */
  reviewMs: number;
  /** How often it looks for new input while there is none. 0 for once. */
  pollMs: number;
}

function pinsOf({ kind, source }: RunRequest): Policy['pins'] {
  if (kind === 'stream' || (kind === 'read' && isStreaming(source))) return 'schema';
  return source.incremental ? 'increment' : 'whole';
}

export const persists = (kind: RunRequest['kind'], { dryRun }: Request): boolean => kind !== 'profile' && !dryRun;

export const mayWait = ({ review, watch }: Request): boolean => Boolean(review) || watch?.action === 'review';

export function policyFor(request: RunRequest): Policy {
  const { kind, source, review, publicationMode = ['store'] } = request;
  const isReal = persists(kind, request);
  return {
    pins: pinsOf(request),
    persists: isReal,
    keepsSnapshot: isReal && kind === 'read',
    commitsEmpty: kind !== 'stream' && kind !== 'batch',
    // A steward or a custom strategy may have picked another place, and a topic has a checkpoint before any table.
    rebuildsTarget:
      isReal &&
      kind === 'load' &&
      !mayWait(request) &&
      request.onViolation.strategy !== 'custom' &&
      !isStreaming(source),
    publishes: isReal ? publicationMode : [],
    reviewMs: isReal ? reviewMs(review || mayWait(request)) : 0,
    pollMs: isReal && kind === 'batch' ? millisecondsOf(request.trigger) : 0,
  };
}
