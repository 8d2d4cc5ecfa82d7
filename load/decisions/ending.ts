import { readsScratch } from '../../engine/scratch.js';
import { WHOLE_SOURCE } from '../../engine/sources/origins.js';
import { isText } from '../../engine/sources/snapshot.js';
import { fitToTable } from '../../engine/targets/fit.js';
import { outputRows, rejectedColumns } from '../../engine/targets/output-rows.js';
import type { Workspace } from '../../engine/workspace.js';
import type { LoadRow, LoadState } from '../../governance/tables.js';
import type { RunRequest } from '../../model/request/request.js';
import {
  type ColumnType,
  isIdle,
  isPublished,
  type Output,
  type RejectColumn,
  writtenVersion,
} from '../../model/result/result.js';
import type { Outcome, Stop } from '../../model/run/run.js';
import type { LoadPlan } from '../context/journal.js';
import { persists } from './policy.js';

/** How far a load has come, by its journal. */
export interface LoadProgress {
  plan?: LoadPlan;
  landed: Output[];
  /** Whether its first commit has landed, or may have. */
  isCommitted: boolean;
}

export interface Ending {
  outcome: Outcome;
  state: Exclude<LoadState, 'open'>;
  isRecorded: boolean;
  /** What becomes of the input that it has reserved. */
  reservations: 'commit' | 'release' | 'keep';
  keepsScratch: boolean;
  /** The types that a typed source's rejects had, which reprocessing gives back to them. */
  rejectTypes?: ColumnType[];
  /** Other loads may add columns to the reject table, which are none of this one's. */
  rejectColumns?: RejectColumn[];
}

export function outcomeFor(request: RunRequest, loadId: string, { plan, landed }: LoadProgress, stop?: Stop): Outcome {
  // The plan of a dry run has its outputs already, and no commits.
  const outputs = [...(plan?.result.outputs ?? []), ...landed];
  const written = outputs.find(isPublished);
  const version = plan?.result.datasetVersion ?? writtenVersion(written)?.version;
  return {
    ...plan?.result,
    loadId: request.loadId ?? loadId,
    datasetVersion: written || request.kind === 'read' ? version : undefined,
    outputs,
    pipelineContext: request.pipelineContext,
    dryRun: !persists(request.kind, request) || undefined,
    ...stop,
  } as Outcome;
}

/** A stream's records are its batches. One that was dropped unpublished comes again, and would be counted twice. */
function isWorthRecording({ kind }: RunRequest, outcome: Outcome, state: LoadState): boolean {
  if ((kind !== 'stream' && kind !== 'batch') || state !== 'free' || outcome.status === 'block') return true;
  return kind === 'batch' && (outcome.status === 'ok' || outcome.status === 'warn') && !isIdle(outcome);
}

/** Asks the queries that a resumption would run, so that no feature that uses scratch data has to be listed here. */
function restReadsScratch({ resultColumns }: RunRequest, scratch: string, { plan, landed }: LoadProgress): boolean {
  const { rowScan, commits = [] } = plan ?? {};
  const rest = commits.filter(({ role }) => !landed.some((output) => output.role === role));
  // Building a query calls neither Spark nor the journal.
  const workspace = { scratch, reveal: () => ({}) } as Partial<Workspace> as Workspace;
  const stamp = { loadId: '', time: 0, names: resultColumns };
  return rest.some((commit) => rowScan && readsScratch(outputRows(workspace, rowScan, commit, stamp).from, scratch));
}

function rejectTypesIn({ rowScan, commits: [first] }: LoadPlan): ColumnType[] | undefined {
  if (first?.role !== 'reject' || !rowScan || isText(rowScan.plan.snapshot)) return undefined;
  return rowScan.plan.columns.flatMap(({ name, source }) =>
    source ? { name, type: JSON.stringify(source.type) } : [],
  );
}

function rejectColumnsIn({ rowScan, commits }: LoadPlan): RejectColumn[] | undefined {
  const [first, valid] = [commits[0], commits.at(-1)];
  if (first?.role !== 'reject' || !rowScan) return undefined;
  const own = rejectedColumns(rowScan.plan);
  const stored = fitToTable(own, first);
  return rowScan.plan.columns.map(({ source, lackedBy }, at) => ({
    name: own[at]?.name ?? '',
    storedAs: stored[at]?.name === own[at]?.name ? undefined : stored[at]?.name,
    lackedBy: valid?.mode === 'merge' && !source ? [WHOLE_SOURCE] : lackedBy,
  }));
}

/** `stop` says why the run did not reach its last step. */
export function endingFor(
  request: RunRequest,
  { loadId, scratch }: Pick<LoadRow, 'loadId' | 'scratch'>,
  progress: LoadProgress,
  stop?: Stop,
): Ending {
  const outcome = outcomeFor(request, loadId, progress, stop);
  const state = progress.isCommitted ? (stop ? 'partial' : 'landed') : 'free';
  // Input without rows is done with too, though nothing was committed.
  const isDone = !stop && (state === 'landed' || outcome.status !== 'block');
  return {
    outcome,
    state,
    isRecorded: isWorthRecording(request, outcome, state),
    reservations: state === 'partial' ? 'keep' : isDone ? 'commit' : 'release',
    keepsScratch: state === 'partial' && restReadsScratch(request, scratch, progress),
    rejectTypes: progress.plan && rejectTypesIn(progress.plan),
    rejectColumns: progress.plan && rejectColumnsIn(progress.plan),
  };
}
