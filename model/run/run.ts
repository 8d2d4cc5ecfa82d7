import type { LoadRequest } from '../request/request.js';
import type {
  ColumnType,
  OutputRole,
  RejectColumn,
  Result,
  RowCounts,
  SnapshotSummary,
  Status,
} from '../result/result.js';
import type { Subject } from './labels.js';

/** One workflow's hold on a load id. Every step after the first takes it, and finds the rest in the journal. */
export interface Run {
  loadId: string;
  claim: string;
}

/** What a workflow knows of how it was started. */
export interface Start {
  /** Serves when the request has none. Without both, the load gets an id of its own. */
  defaultLoadId?: string;
  /** The nominal time of a schedule's slot, in milliseconds since 1970. */
  scheduledTime?: number;
  /** Stands in for it in a run that no schedule started. Default: now. */
  startTime?: number;
  /** Of a load that another workflow has asked for, whose id then follows from that. */
  caller?: Caller;
  /** The workflow has a parent, which may be tried again. */
  isChild?: boolean;
}

export interface Caller {
  workflowId: string;
  runId: string;
  /** Counts that run's calls with the same request, from 1. */
  nth: number;
}

export const slotId = (schedule: string, slot: Date): string =>
  `${schedule}-${slot.toISOString().replace(/\.\d+/, '')}`;

/** What `locateDataset` returns. */
export interface Located extends SnapshotSummary {
  /** Of a stream's batch: when to look for the next, in milliseconds since 1970. Absent when this one is the last. */
  nextAt?: number;
}

/** What `resolveContract` returns. With `result`, the load id has landed before and nothing is left to do. */
export type Resolution = ({ run: Run; result?: undefined } | { result: Result }) & { subject?: Subject };

/** What `validateDataset` returns. */
export interface Plan {
  status: Status;
  rows: RowCounts;
  /** To be written in this order. */
  outputs: OutputRole[];
  /** Present while a steward has to decide. */
  review?: PendingReview;
}

/** The answer to the query `review`. */
export interface PendingReview {
  loadId: string;
  /** Why the run would block. */
  reason: string;
  /** When it is denied, in ISO 8601. */
  until: string;
}

/** The argument of the update `deny`. */
export interface Denial {
  by: string;
  reason: string;
}

/** The argument of the update `approve`. */
export interface Approval extends Denial {
  /** As `onViolation`. Default: `split`, or `noop` for a read. */
  strategy?: LoadRequest['onViolation'];
}

/** Why a run has not reached its last step. */
export interface Stop {
  status: 'cancelled' | 'failed' | 'waiting' | 'running';
  reason: string;
}

/** The outcome of a run as it is recorded. */
export type Outcome = Result | (Partial<Omit<Result, 'status'>> & Stop & Pick<Result, 'loadId' | 'outputs'>);

export type StoredOutcome = Outcome & {
  /** The types that a typed source's rejects had, for reprocessing them. */
  rejectTypes?: ColumnType[];
  rejectColumns?: RejectColumn[];
  /** Of the files or the version that it read, for a run that repeats its id. */
  sourceDigest?: string;
};

/** A table takes one commit under each. */
export interface Transaction {
  appId: string;
  version: number;
}

/** Starts the `appId` of every load, by which a table's history tells Weir's commits from others. */
export const OWN_PREFIX = 'weir:';

export const isStopped = (outcome: Outcome): outcome is Exclude<Outcome, Result> =>
  !/^(ok|warn|block)$/.test(outcome.status);
