import type { Increment } from '../../engine/sources/increment.js';
import { isTable, type Snapshot } from '../../engine/sources/snapshot.js';
import type { Watermark } from '../../engine/tables/marks.js';
import type { Commit } from '../../engine/targets/commit.js';
import type { Referenced } from '../../engine/validation/lookups.js';
import type { RowScan } from '../../engine/validation/row-scan.js';
import type { Memos } from '../../engine/workspace.js';
import { type Codec, Journal } from '../../governance/journal.js';
import type { Timing } from '../../governance/spans.js';
import type { Db } from '../../governance/store.js';
import type { WatermarkMove } from '../../governance/watermarks.js';
import type { Contract, Terms } from '../../model/contract/contract.js';
import type { Output, OutputRole, Result } from '../../model/result/result.js';
import type { FailureCounts } from '../../model/run/interventions.js';
import type { PendingReview } from '../../model/run/run.js';
import type { Ports } from '../request/product-ports.js';

export interface Contracts {
  source?: Contract;
  target?: Contract;
  /** What their foreign keys point to, by `referenceKey`. */
  referenced?: Record<string, Referenced>;
  /** The version that the request gives its target. */
  targetVersion?: string;
  /** The id under which the source's own runs are recorded. */
  sourceDataset?: string;
  ports: Ports;
  /** Of the contract under which the run is recorded. */
  terms?: Terms;
  /** Under which the store has their documents. */
  hashes: { source?: string; target?: string };
}

export interface NewInput extends Pick<Increment, 'notices' | 'arrived'> {
  /** To be moved once the load is done, so that a dropped one loses no warning. */
  watermarks?: WatermarkMove<Watermark>;
}

/** Once an output has landed, the load id can do nothing but carry it out. */
export interface LoadPlan {
  /** All but the outputs. */
  result: Result;
  /** Its snapshot is the one that is written. That differs from the pinned one after a transform or a re-detection. */
  rowScan?: RowScan;
  commits: Commit[];
  /** Present while a steward has to decide. */
  review?: PendingReview;
  /** Of a batch. */
  failures?: FailureCounts;
}

/**
 * A load's journal. A later release resumes from these names and values, so every type that they reach is a stored
 * format: test/releases/ fails when one changes. Such a change takes a new `FORMAT`, and a step in `decode`.
 */
export interface JournalEntries
  extends Memos,
    Record<`sent ${OutputRole}`, true>,
    Record<`landed ${OutputRole}`, Output> {
  contracts: Contracts;
  /** Of a batch: when its stream started. */
  since: string;
  snapshot: Snapshot;
  /** Of an incremental load or a batch. */
  news: NewInput;
  transformed: Snapshot;
  draft: Pick<Result, 'draft'>;
  plan: LoadPlan;
  /** The OpenLineage run of the load's present owner. */
  announced: { runId: string };
  [attempt: `timing ${string}`]: Timing;
}

export type LoadJournal = Journal<JournalEntries>;

/** Format 1 is that of 0.1.0. In 2 the version of a table is text. */
const FORMAT = 2;

interface EncodedPlan extends Omit<LoadPlan, 'rowScan' | 'failures'> {
  audit?: Omit<RowScan, 'plan'> & { gate: RowScan['plan'] };
  watch?: FailureCounts;
}

function encodePlan({ rowScan, failures, ...rest }: LoadPlan): EncodedPlan {
  if (!rowScan) return { ...rest, watch: failures };
  const { plan, ...scan } = rowScan;
  return { ...rest, audit: { ...scan, gate: plan }, watch: failures };
}

function decodePlan({ audit, watch, ...rest }: EncodedPlan, upgrade: (snapshot: Snapshot) => Snapshot): LoadPlan {
  if (!audit) return { ...rest, failures: watch };
  const { gate, ...scan } = audit;
  return { ...rest, rowScan: { ...scan, plan: { ...gate, snapshot: upgrade(gate.snapshot) } }, failures: watch };
}

/** Also for the snapshots that reads have kept. It leaves one of format 2 as it is. */
export const withTextVersion = (snapshot: Snapshot): Snapshot =>
  isTable(snapshot) ? { ...snapshot, version: String(snapshot.version) } : snapshot;

const codec: Codec = {
  format: FORMAT,
  encode: (name, value) => (name === 'plan' ? encodePlan(value as LoadPlan) : value),
  decode(name, value, format) {
    const upgrade = format < 2 ? withTextVersion : (snapshot: Snapshot): Snapshot => snapshot;
    if (name === 'plan') return decodePlan(value as EncodedPlan, upgrade);
    return name.startsWith('snapshot') ? upgrade(value as Snapshot) : value;
  },
};

export const openJournal = (db: Db, key: string): LoadJournal => new Journal(db, key, codec);
