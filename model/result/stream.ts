import { countFailure, type FailureCounts, hasFailed, NO_FAILURES } from '../run/interventions.js';
import {
  type Batch,
  type ChangeCounts,
  emptyResult,
  type Finding,
  inRows,
  type Output,
  type Result,
  type RowCounts,
} from './result.js';
import { truncateResult } from './truncate.js';

const LATEST_BATCHES = 10;

export interface BatchSummary extends Omit<Batch, 'stream'>, Pick<Result, 'status' | 'rows'> {
  /** From the arrival of its oldest row to its publication. */
  lagSeconds: number;
}

/** The totals of a stream since it was started: the answer to `progress`, and in the end its result. */
export interface StreamResult extends Result, FailureCounts {
  batches: number;
  failedBatches: number;
  /** Of the latest batch. */
  lagSeconds: number;
  /** The newest first. */
  latestBatches: BatchSummary[];
  haltedBy?: 'signal' | 'intervention';
}

export const noBatches = (loadId: string): StreamResult => ({
  ...emptyResult(loadId),
  batches: 0,
  failedBatches: 0,
  lagSeconds: 0,
  latestBatches: [],
  ...NO_FAILURES,
});

function merged<Item>(all: Item[], keyOf: (item: Item) => string, add: (sum: Item, next: Item) => Item): Item[] {
  const sums = new Map<string, Item>();
  for (const item of all) {
    const sum = sums.get(keyOf(item));
    sums.set(keyOf(item), sum ? add(sum, item) : item);
  }
  return [...sums.values()];
}

function addFindings(sum: Finding, next: Finding): Finding {
  const failedRows = sum.failedRows + next.failedRows;
  const start = inRows(next.failedRows);
  const message = next.message.startsWith(start) ? inRows(failedRows) + next.message.slice(start.length) : next.message;
  return { ...next, failedRows, message };
}

const addOutputs = (sum: Output, next: Output): Output => ({ ...sum, ...next, rows: sum.rows + next.rows });

export const addRows = (sum: RowCounts, next: RowCounts): RowCounts => ({
  read: sum.read + next.read,
  valid: sum.valid + next.valid,
  rejected: sum.rejected + next.rejected,
  warned: sum.warned + next.warned,
});

const addChanges = (sum?: ChangeCounts, next?: ChangeCounts): ChangeCounts | undefined =>
  sum && next
    ? (Object.fromEntries(
        Object.entries(sum).map(([kind, keys]) => [kind, keys + next[kind as keyof ChangeCounts]]),
      ) as ChangeCounts)
    : (sum ?? next);

/** The totals after one more batch, which was recorded at `now`. */
export function withBatch(totals: StreamResult, result: Result, now: number): StreamResult {
  const { stream: _, ...batch } = result.batch as Batch;
  const { action, reason } = batch.intervention ?? {};
  const lagSeconds = batch.arrivedAt ? Math.max(now - Date.parse(batch.arrivedAt), 0) / 1000 : 0;
  const failed = hasFailed(result) && (!batch.rerouted || action !== undefined);
  const findings = merged([...totals.findings, ...result.findings], ({ rule }) => rule, addFindings);
  return truncateResult({
    ...totals,
    ...(!batch.rerouted && countFailure(totals, failed)),
    rerouting: totals.rerouting || action === 'reroute',
    status: result.status === 'block' || action === 'halt' ? 'block' : findings.length ? 'warn' : 'ok',
    reason: action === 'halt' ? reason : result.reason,
    haltedBy: action === 'halt' ? 'intervention' : undefined,
    contract: result.contract ?? totals.contract,
    source: result.source,
    faultyFiles: result.faultyFiles,
    draft: result.draft ?? totals.draft,
    review: result.review ?? totals.review,
    dryRun: result.dryRun,
    rows: addRows(totals.rows, result.rows),
    changes: addChanges(totals.changes, result.status === 'block' ? undefined : result.changes),
    findings,
    notEnforced: result.contract || result.notEnforced.length ? result.notEnforced : totals.notEnforced,
    outputs: merged([...totals.outputs, ...result.outputs], ({ role }) => role, addOutputs),
    batches: totals.batches + 1,
    failedBatches: totals.failedBatches + Number(failed),
    lagSeconds,
    latestBatches: [
      { ...batch, status: result.status, rows: result.rows, lagSeconds },
      ...totals.latestBatches.slice(0, LATEST_BATCHES - 1),
    ],
  });
}
